/** Two things that V8's inspector has no command for. Both rely on a time-out, whose end clears a termination. */
import { Session } from "node:inspector";

/**
 * An expression that takes back a termination that has been asked for and has not begun. It is evaluated in a
 * pause, where the time-out cannot interrupt the script, so the script ends by itself.
 */
export const CANCEL_TERMINATION = `for (;;) {
  try {
    process.getBuiltinModule("node:vm").runInThisContext("for (let i = 0; i < 1e6; i++);", { timeout: 1 });
  } catch {
    break;
  }
}`;

/**
 * The inspector refuses a second termination until the current turn of the event loop is over. The main thread
 * calls this after a stop, since the next handler of the same turn may hang too.
 */
export function allowNextTermination(): void {
  const session = new Session();
  session.connect();
  session.post("Runtime.evaluate", { expression: "for (;;);", timeout: 1 } as object, () => {});
  session.disconnect();
}
