/** What the console tells the operator about their last action. */
import { refresh } from "./load.ts";
import { sharedValue } from "./shared-value.ts";

export const notice = sharedValue<{ readonly text: string; readonly failed?: boolean } | undefined>(
  undefined,
);

/** A message that an action has set off arrives a moment after the answer. */
const SETTLE_MS = 1000;

/** Says what was done, and shows its effects. */
export function done(text: string): void {
  notice.set({ text });
  refresh();
  setTimeout(refresh, SETTLE_MS);
}
