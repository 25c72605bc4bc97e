/** What players are told of errors. An error's own text may quote hidden state, so some go to the log only. */
import { accessByKey } from "../../../shared/define/access.ts";
import type { Resolved } from "../../../shared/define/game.ts";
import { hasCode, MetaroomError, type ErrorData } from "../../../shared/errors.ts";
import type { FailedResult } from "./request.ts";

export function errorForPlayer({ status, error, execution }: FailedResult, development: boolean): ErrorData {
  const { code, message } = error;
  const drewOnSecrets = execution !== undefined && (execution.usedHidden || execution.record.length > 0);
  const isSafe =
    code === "COMMAND_FAILED"
      ? development && !execution?.usedHidden
      : !drewOnSecrets && code !== "BAD_STORED_STATE";
  if (status === "rejected" || isSafe || code === "SERVICE_TIMEOUT" || code === "HANDLER_TIMEOUT")
    return { code, message };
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
