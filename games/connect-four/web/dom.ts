/** Small helpers for the page. Strings only ever become text nodes, so markup in a name stays text. */
import { safeName } from "metaroom/lobby";

export type Child = Node | string;

export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]>,
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function muted(text: string | number): HTMLElement {
  return element("span", { className: "muted" }, String(text));
}

/** Isolated, so that a right-to-left name does not reorder what stands beside it. */
export function playerName(name: string, isOwn = false): HTMLElement {
  return element("bdi", { className: isOwn ? "name own" : "name" }, safeName(name));
}

/** Leaves equal text alone, since a screen reader would announce it again. */
export function setText(target: HTMLElement, text: string): void {
  if (target.textContent !== text) target.textContent = text;
}

/** Replaces the children if they differ. A control with the same id keeps the keyboard's focus. */
export function fill(parent: HTMLElement, children: Child[]): void {
  const next = element("div", {}, ...children);
  if (next.innerHTML === parent.innerHTML) return;
  const focused = parent.contains(document.activeElement) ? document.activeElement : null;
  parent.replaceChildren(...next.childNodes);
  if (focused) document.getElementById(focused.id)?.focus();
}

/** Brings a game's whole card into view, with the keyboard's focus, so that the keys 1 to 7 play. */
export function enterStage(id: "computer" | "match"): void {
  byId(id).focus({ preventScroll: true });
  byId(id).scrollIntoView({ block: "nearest" });
}

const TOAST_MS = 4000;
let toastTimer: number | undefined;

export function toast(text: string): void {
  byId("toast").textContent = text;
  window.clearTimeout(toastTimer);
  toastTimer = window.setTimeout(() => (byId("toast").textContent = ""), TOAST_MS);
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

export function recordText({ wins, defeats, draws }: Record<"wins" | "defeats" | "draws", number>): string {
  return `${plural(wins, "win")} · ${plural(defeats, "defeat")} · ${plural(draws, "draw")}`;
}
