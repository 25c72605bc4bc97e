/** What the page's parts share. */
import type { Handle, Session } from "metaroom/client";
import type { expedition } from "../entities/expedition.ts";
import type game from "../game.ts";

export type Player = Session<typeof game>;
export type Run = Handle<typeof expedition>;

export function element(id: string): HTMLElement {
  return document.getElementById(id)!;
}

export function buttonsIn(id: string): HTMLButtonElement[] {
  return [...element(id).querySelectorAll("button")];
}

export function write(id: string, text: string | number): void {
  element(id).textContent = String(text);
}

/** Not `disabled`, which would take the keyboard's focus away. So the button's handler asks `isUsable`. */
export function setUsable(button: HTMLElement, usable: boolean): void {
  button.setAttribute("aria-disabled", String(!usable));
}

export const isUsable = (button: HTMLElement): boolean => button.getAttribute("aria-disabled") !== "true";

/** The banner above the map. No text takes it away. */
export function notify(text?: string, { reload = false } = {}): void {
  element("notice").hidden = text === undefined;
  element("reload").hidden = !reload;
  write("notice-text", text ?? "");
}
