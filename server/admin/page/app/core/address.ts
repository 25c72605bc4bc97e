/** The part of the address after `#` chooses the page, such as `#/players/ann` or `#/search?q=ann`. */
import { path, withQuery, type Query } from "./call.ts";
import { notice } from "./notices.ts";
import { sharedValue } from "./shared-value.ts";

export interface Place {
  readonly section: string;
  /** The steps after the section's name. */
  readonly steps: readonly (string | undefined)[];
  readonly query: Readonly<Record<string, string | undefined>>;
}

function decode(step: string): string {
  try {
    return decodeURIComponent(step);
  } catch {
    return step;
  }
}

function here(): Place {
  const [, route = "", query] = /^#\/?([^?]*)\??(.*)$/.exec(location.hash) ?? [];
  const [section = "", ...steps] = route.replace(/\/$/, "").split("/").map(decode);
  return { section, steps, query: Object.fromEntries(new URLSearchParams(query)) };
}

export const place = sharedValue(here());

addEventListener("hashchange", () => {
  notice.set(undefined);
  place.set(here());
});

export function href(steps: readonly (string | number)[], query: Query = {}): string {
  return withQuery(`#/${path(...steps)}`, query);
}

/** Unlike following a link, this keeps the notice. */
export function go(address: string): void {
  // The whole address, since `pushState` refuses one that differs from the page's in its password.
  if (address !== location.hash) history.pushState(null, "", new URL(address, document.URL));
  place.set(here());
}
