/** Decides the `now` that a handler sees. */
import { isPredicted, type Command } from "../../../shared/define/command.ts";
import type { EntityData } from "../entity/entity-data.ts";
import { serverLimits } from "../support/limits.ts";
import type { Log } from "../support/log.ts";
import type { CommandRequest } from "./request.ts";

/** How far in the past a client may date a command. It covers the way to the server. */
const MOST_LAG_MS = 2000;

/** A client's time counts only so that its prediction can come true. Any other command gets the server's. */
export function isDatedByClient(command: Command, { client }: CommandRequest): boolean {
  return client?.time !== undefined && client.after !== undefined && isPredicted(command);
}

export function timeOf(command: Command, request: CommandRequest, serverNow: number): number {
  if (!isDatedByClient(command, request)) return serverNow;
  return Math.min(serverNow, Math.max(request.client!.time!, serverNow - MOST_LAG_MS));
}

/**
 * The earliest `now` that a command on this entity may have. If that is far ahead of the server's clock, then
 * some clock was wrong. The entity goes back to the server's time, or its time would stand still until then.
 */
export function earliestTimeOf(data: EntityData, serverNow: number, log: Log): number {
  const aheadMs = data.time - serverNow;
  if (aheadMs <= serverLimits.clockSkewMs) return data.time;
  log.warn(
    { entity: data.id, aheadMs },
    "An entity's time was ahead of this server's clock, and is set back to it. Check the servers' clocks",
  );
  return (data.time = serverNow);
}
