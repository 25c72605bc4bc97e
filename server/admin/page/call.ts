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

export class Refusal extends Error {
  /** The whole body, which may say more than the message. */
  readonly answer: unknown;

  constructor(answer: { readonly code: unknown; readonly error: unknown }) {
    super(`${answer.code}: ${answer.error}`);
    this.answer = answer;
  }
}

/** A `body` that is text is sent as it is. */
export async function call<Answer>(route: string, method = "GET", body?: object | string): Promise<Answer> {
  // Not a relative address: `fetch` refuses one if the page was opened with a password in its own.
  const response = await fetch(`${location.origin}${location.pathname}api/${route}`, {
    method,
    ...(body && {
      headers: { "content-type": "application/json" },
      body: typeof body === "string" ? body : JSON.stringify(body),
    }),
  });
  const answer = await response.json().catch(() => ({ code: response.status, error: response.statusText }));
  if (!response.ok) throw new Refusal(answer);
  return answer as Answer;
}
