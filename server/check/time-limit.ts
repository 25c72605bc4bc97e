import { createContext, Script } from "node:vm";
import { MetaroomError } from "../../shared/errors.ts";

/** Runs a piece of the game's rules, and throws `HANDLER_TIMEOUT` if it does not return. `what` names it. */
export type TimeLimit = <T>(what: string, work: () => T) => T;

export function timeLimit(ms: number): TimeLimit {
  // Only a script can be given a time limit, which then covers all that it calls.
  const script = new Script("work()");
  const context = createContext({ work: undefined });
  return (what, work) => {
    context.work = work;
    try {
      return script.runInContext(context, { timeout: ms }) as never;
    } catch (error) {
      if ((error as NodeJS.ErrnoException | undefined)?.code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
      throw new MetaroomError(
        "HANDLER_TIMEOUT",
        `${what} did not return within ${ms / 1000} s, so the check stopped there. Look for a loop that never ends.`,
      );
    }
  };
}
