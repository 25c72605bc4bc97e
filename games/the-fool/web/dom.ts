export function byId<E extends HTMLElement = HTMLElement>(id: string): E {
  return document.getElementById(id) as E;
}

/** Strings become text nodes, so a player's name is never markup. */
export function element(tag: string, className: string, ...children: (Node | string)[]): HTMLElement {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

/** Writing the same text again would make a screen reader repeat it. */
export function setText(id: string, text: string): void {
  if (byId(id).textContent !== text) byId(id).textContent = text;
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
