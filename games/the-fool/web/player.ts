/** `?player=2` is another guest in the same browser, so that two windows can play each other. */
const slot = Number(new URLSearchParams(location.search).get("player")) || 1;

/** The first player takes the key that the SDK keeps by itself. */
export function deviceKey(): string | undefined {
  if (slot === 1) return undefined;
  const name = `the-fool:player:${slot}`;
  const fresh = crypto.getRandomValues(new Uint8Array(20)).join("-");
  try {
    if (!localStorage.getItem(name)) localStorage.setItem(name, fresh);
    return localStorage.getItem(name)!;
  } catch {
    // With storage blocked, the guest lasts as long as the page.
    return fresh;
  }
}

export const otherPlayerUrl = (): string => `${location.pathname}?player=${slot + 1}`;
