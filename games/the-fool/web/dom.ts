import { safeName } from "metaroom/lobby";

export type Child = Node | string;

export function byId<E extends HTMLElement = HTMLElement>(id: string): E {
  return document.getElementById(id) as E;
}

/** Strings become text nodes, so a player's name is never markup. */
export function element(tag: string, className: string, ...children: Child[]): HTMLElement {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

/** Isolated, so that a right-to-left name does not reorder the words around it. */
export function nameTag(name: string, className = ""): HTMLElement {
  return element("bdi", className, safeName(name));
}

/** Writing the same text again would make a screen reader repeat it. */
export function setText(id: string, ...parts: Child[]): void {
  const next = element("span", "", ...parts);
  if (byId(id).textContent !== next.textContent) byId(id).replaceChildren(...next.childNodes);
}

/** Gives the keyboard's focus to the heading of the lobby's panel that is showing, or to the table's prompt. */
export function focusScreen(options?: FocusOptions): void {
  const headings = [...document.querySelectorAll<HTMLElement>('[tabindex="-1"]')];
  headings.find((heading) => !heading.closest("[hidden]"))?.focus(options);
}

/** Runs `draw`. If that hides or removes the control that has the focus, the focus stays on the screen. */
export function keepingFocus(draw: () => void): void {
  const focused = document.activeElement;
  draw();
  const isGone = focused && (!focused.isConnected || focused.closest("[hidden]"));
  if (isGone && [focused, document.body].includes(document.activeElement!))
    focusScreen({ preventScroll: true });
}

/** Shows a list. An item that has not changed keeps its element, and with it the focus. */
export function showList<T>(id: string, items: readonly T[], make: (item: T) => HTMLElement): void {
  const list = byId(id);
  const keys = items.map((item) => JSON.stringify(item));
  const keyAt = (index: number): string | undefined => (list.children[index] as HTMLElement)?.dataset.key;
  for (let index = list.children.length - 1; index >= 0; index--)
    if (!keys.includes(keyAt(index)!)) list.children[index]!.remove();
  keys.forEach((key, index) => {
    if (keyAt(index) === key) return;
    const made = make(items[index]!);
    made.dataset.key = key;
    list.insertBefore(made, list.children[index] ?? null);
  });
  while (list.children.length > keys.length) list.lastElementChild!.remove();
}

const NOTICE_MS = 5000;
let noticeTimer: number | undefined;

export function notify({ message }: { message: string }): void {
  setText("notice", message);
  clearTimeout(noticeTimer);
  noticeTimer = window.setTimeout(() => setText("notice", ""), NOTICE_MS);
}
