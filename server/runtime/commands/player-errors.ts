/** A fault's own words may quote what a player cannot see. The log has them in full. */
import { accessByKey } from "../../../shared/define/access.ts";
import { isMetaroomError, MetaroomError, type ErrorData } from "../../../shared/errors.ts";
import type { Verdict } from "./request.ts";
import type { Resolved } from "../hosting/directory.ts";

export function errorForPlayer({ error, rejected, execution }: Verdict, development: boolean): ErrorData {
  const { code, message } = error!;
  const drewOnSecrets = execution !== undefined && (execution.usedHidden || execution.record.length > 0);
  const isSafe =
    code === "COMMAND_FAILED"
      ? development && !execution?.usedHidden
      : !drewOnSecrets && code !== "BAD_STORED_STATE";
  if (rejected || isSafe || code === "SERVICE_TIMEOUT") return { code, message };
  return {
    code,
    message: "The command failed on the server and changed nothing. The server's log says why.",
  };
}

/** What is wrong with a stored document is told only to a player who may see all of it. */
export function loadErrorForPlayer(error: unknown, { entity, key }: Resolved, playerId: string): unknown {
  if (!isMetaroomError(error) || error.code !== "BAD_STORED_STATE") return error;
  if (accessByKey(entity, key, playerId) && !entity.shape.hides) return error;
  return new MetaroomError(error.code, `This ${entity.name} cannot be loaded. The server's log says why.`);
}
