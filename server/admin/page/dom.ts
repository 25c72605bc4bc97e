/** The admin page's building blocks. Strings only ever become text nodes. */
import { messageOf } from "../../../shared/errors.ts";

export type Child = Node | string | false | undefined;

const SHOWN_CHARACTERS = { cell: 300, block: 200_000 };

export function el<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]>,
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter((child): child is Node | string => Boolean(child)));
  return element;
}

export function path(...parts: (string | number)[]): string {
  return parts.map(encodeURIComponent).join("/");
}

export function link(text: string, ...parts: (string | number)[]): Node {
  return el("a", { href: `#/${path(...parts)}` }, text);
}

export function card(title: string, ...children: Child[]): HTMLElement {
  return el("section", {}, title && el("h2", {}, title), ...children);
}

export function heading(...children: Child[]): Node {
  return el("h1", { tabIndex: -1 }, ...children);
}

export function faint(text: string): Node {
  return el("p", { className: "faint" }, text);
}

export function badge(text: string, tone: "good" | "bad" | "faint"): Node {
  return el("span", { className: `badge ${tone}` }, text);
}

export function presence(online: boolean): Node {
  return online ? badge("online", "good") : badge("offline", "faint");
}

export function time(at: number): Node {
  return el("time", {}, new Date(at).toLocaleString());
}

function shorten(text: string, most: number): string {
  return text.length > most ? `${text.slice(0, most)}… (${text.length - most} more characters)` : text;
}

export function code(text = ""): Node {
  return el("code", {}, shorten(text, SHOWN_CHARACTERS.cell));
}

export function block(value: unknown): Node {
  return el("pre", { tabIndex: 0 }, shorten(JSON.stringify(value, null, 2) ?? "", SHOWN_CHARACTERS.block));
}

export function table(titles: readonly string[], rows: readonly Child[][]): Node {
  if (rows.length === 0) return faint("None.");
  const head = el("thead", {}, el("tr", {}, ...titles.map((title) => el("th", { scope: "col" }, title))));
  const body = rows.map((cells) => el("tr", {}, ...cells.map((cell) => el("td", {}, cell))));
  return el("div", { className: "scroll" }, el("table", {}, head, el("tbody", {}, ...body)));
}

export function field(title: string, control: Node): Node {
  return el("label", {}, title, control);
}

export function notify(text: string, tone: "good" | "bad" = "good"): void {
  Object.assign(document.getElementById("notice")!, { textContent: text, className: tone });
}

/** The button rests while the work runs, so that a double click grants nothing twice. */
export function form(label: string, work: () => unknown, ...fields: Child[]): HTMLFormElement {
  const button = el("button", {}, label);
  async function onsubmit(event: Event): Promise<void> {
    event.preventDefault();
    button.disabled = true;
    try {
      await work();
    } catch (error) {
      notify(messageOf(error), "bad");
    }
    button.disabled = false;
  }
  return el("form", { onsubmit }, ...fields, button);
}

export function dangerous(element: HTMLElement): HTMLElement {
  return Object.assign(element, { className: "bad" });
}

export function parseJson(text: string, what: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw new Error(`${what} must be JSON: ${messageOf(cause)}`, { cause });
  }
}
