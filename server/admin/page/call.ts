import type { GameSummary } from "../api.ts";
import type { Child } from "./dom.ts";

export interface Context {
  readonly game: GameSummary;
  /** Draws the current view again, then says what was done. */
  done(message: string): Promise<void>;
}

/** `parts` are the steps of the page's address after the section's name. */
export type View = (context: Context, ...parts: (string | undefined)[]) => Promise<Child[]>;

export interface Page<Item> {
  readonly found: readonly Item[];
  readonly more: boolean;
}

export async function call<Answer>(route: string, method = "GET", body?: object): Promise<Answer> {
  // Not a relative address: `fetch` refuses one if the page was opened with a password in its own.
  const response = await fetch(`${location.origin}${location.pathname}api/${route}`, {
    method,
    ...(body && { headers: { "content-type": "application/json" }, body: JSON.stringify(body) }),
  });
  const answer = await response.json().catch(() => ({ code: response.status, error: response.statusText }));
  if (!response.ok) throw new Error(`${answer.code}: ${answer.error}`);
  return answer as Answer;
}
