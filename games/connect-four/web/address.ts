/** What the page's address says: `?guest=2` who plays, `#match=KEY` what is shown, `#table=ID` an invitation. */
const guest = Math.max(1, Math.floor(Number(new URLSearchParams(location.search).get("guest"))) || 1);

const KEY_NAME = `connect-four:guest:${guest}`;

/** The first guest uses the key that the SDK keeps. Each further one has a key of its own in this browser. */
export function newDeviceKey(): string | undefined {
  return guest === 1 ? undefined : crypto.getRandomValues(new Uint32Array(5)).join("-");
}

export function deviceKey(): string | undefined {
  const fresh = newDeviceKey();
  try {
    return fresh && keepDeviceKey(localStorage.getItem(KEY_NAME) ?? fresh);
  } catch {
    // With storage blocked, the guest lasts as long as the page.
    return fresh;
  }
}

export function keepDeviceKey(key: string): string {
  localStorage.setItem(KEY_NAME, key);
  return key;
}

export function nextGuestLink(table?: string): string {
  return `?guest=${guest + 1}${table ? `#table=${table}` : ""}`;
}

export function invitationLink(table: string): string {
  return `${location.origin}${location.pathname}#table=${table}`;
}

export function inAddress(name: "match" | "table"): string | undefined {
  return new URLSearchParams(location.hash.slice(1)).get(name) || undefined;
}

/** Shows a match, or with none the game against the computer. */
export function goTo(match?: string): void {
  location.hash = match ? `match=${match}` : "";
}
