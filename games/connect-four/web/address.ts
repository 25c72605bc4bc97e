/** What the page's address says: `?guest=2` who plays, `#match=KEY` what is shown, `#table=ID` an invitation. */
const guest = Math.max(1, Math.floor(Number(new URLSearchParams(location.search).get("guest"))) || 1);

/** The first guest uses the key that the SDK keeps. Each further one has a key of its own in this browser. */
export function deviceKey(): string | undefined {
  if (guest === 1) return undefined;
  const name = `connect-four:guest:${guest}`;
  const fresh = crypto.getRandomValues(new Uint32Array(5)).join("-");
  try {
    localStorage.setItem(name, localStorage.getItem(name) ?? fresh);
    return localStorage.getItem(name) ?? fresh;
  } catch {
    // With storage blocked, the guest lasts as long as the page.
    return fresh;
  }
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
