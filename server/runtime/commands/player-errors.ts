/** What players are told of errors. An error's own text may quote hidden state, so some go to the log only. */
import { accessByKey } from "../../../shared/define/access.ts";
import type { Resolved } from "../../../shared/define/game.ts";
import { hasCode, MetaroomError, type ErrorData } from "../../../shared/errors.ts";
import { TOO_MANY_WAITS } from "./replies.ts";
import type { FailedResult } from "./request.ts";

function isSafeToTell({ error: { code, message }, execution }: FailedResult, development: boolean): boolean {
  // These name a limit, and nothing that the handler has seen.
  if (code === "SERVICE_TIMEOUT" || code === "HANDLER_TIMEOUT" || message === TOO_MANY_WAITS) return true;
  if (code === "BAD_STORED_STATE" || execution?.usedHidden) return false;
  if (development || code === "LIMIT_EXCEEDED") return true;
  return code !== "COMMAND_FAILED" && !execution?.record.length;
}

export function errorForPlayer(result: FailedResult, development: boolean): ErrorData {
  const { code, message } = result.error;
  if (result.status === "rejected" || isSafeToTell(result, development)) return { code, message };
  return {
    code,
    message: "The command failed on the server and changed nothing. The server's log says why.",
  };
}

/** What is wrong with a stored document is told only to a player who may see all of it. */
export function loadErrorForPlayer(error: unknown, { entity, key }: Resolved, playerId: string): unknown {
  if (!hasCode(error, "BAD_STORED_STATE")) return error;
  if (accessByKey(entity, key, playerId) && !entity.shape.hides) return error;
  return new MetaroomError(error.code, `This ${entity.name} cannot be loaded. The server's log says why.`);
}
