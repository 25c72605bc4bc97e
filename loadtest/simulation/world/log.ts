import type { Log } from "../../../server/runtime/support/log.ts";
import { isMetaroomError } from "../../../shared/errors.ts";
import { InjectedError, type Simulation } from "../core/simulation.ts";
import { BAD_MOOD } from "../game/game.ts";

/** Whether an error, with all its causes, is Metaroom's own or comes from a fault that was injected. */
function isExpected(error: unknown): boolean {
  if (!(error instanceof Error) || error instanceof InjectedError || error.message === BAD_MOOD) return true;
  return isMetaroomError(error) && error.code !== "BAD_MESSAGE" && isExpected(error.cause);
}

function rootOf(error: Error): Error {
  return error.cause instanceof Error ? rootOf(error.cause) : error;
}

/** A server's log. The runtime catches most exceptions, so this is where the unexpected ones show. */
export function checkedLog({ trace }: Simulation): Log {
  const write = (fields: object, message: string): void => {
    const { err, entity, code } = fields as { err?: Error; entity?: string; code?: string };
    trace.note(`logs "${message}" ${entity ?? ""} ${code ?? ""} ${err?.message ?? ""}`);
    if (code === "DESYNC") trace.problem(`The server found a desync on ${entity}.`, entity!);
    if (!isExpected(err)) trace.problem(`The server logged "${message}": ${rootOf(err!).stack}`);
  };
  return { debug: write, info: write, warn: write, error: write };
}
