const isUsable = (target: HTMLElement): boolean =>
  target.getClientRects().length > 0 && !target.matches(":disabled");

/**
 * A browser drops the keyboard's focus when its control is hidden, disabled or removed, and the player has to start
 * again from the top. This hands it to the nearest part of the page that is still there and has `tabindex="-1"`.
 */
export function keepFocus(): void {
  let path: HTMLElement[] = [];
  addEventListener("focusin", (event) => {
    path = event.composedPath().filter((target) => target instanceof HTMLElement);
  });
  new MutationObserver(() => {
    if (!path[0] || isUsable(path[0])) return;
    const heir = path.find((part) => part.matches('[tabindex="-1"]') && isUsable(part));
    heir?.focus({ preventScroll: true });
  }).observe(document.body, { subtree: true, childList: true, attributeFilter: ["hidden", "disabled"] });
}
