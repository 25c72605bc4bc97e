import type { Json } from "../../../shared/value.ts";

/**
 * Runs a piece of the game's rules, and throws `HANDLER_TIMEOUT` in place of a run that does not end. `entity`,
 * `name` and `args` say what is being run. `work` may be stopped at any point, with its `finally` blocks skipped,
 * so it must change nothing but drafts and copies.
 */
export type Guard = <T>(entity: string, name: string, args: Json | undefined, work: () => T) => T;

/** Stopping a handler takes a second thread, which a browser and the test world do not have. */
export const unguarded: Guard = (_entity, _name, _args, work) => work();
