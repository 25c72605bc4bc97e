/** Runs a command for server code. With `once`, its key and its answer are stored in the command's own write. */
import type { Clock } from "../../../shared/clock.ts";
import { MetaroomError, quote, toErrorData } from "../../../shared/errors.ts";
import { isTemporary } from "../../../shared/failures.ts";
import { mix } from "../../../shared/state/hash.ts";
import { isRecord, isWellFormed, type Json } from "../../../shared/value.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import {
  USUAL_KEEP_MS,
  utf8Length,
  type CallDetails,
  type OnceRow,
  type Response,
} from "../entity/once-table.ts";
import { toStored } from "../entity/stored-state.ts";
import { serverLimits } from "../support/limits.ts";
import type { Log } from "../support/log.ts";
import type { Loss } from "../sync/notice.ts";
import type { CommandRequest, CommandResult } from "./request.ts";
import type { CommandRunner } from "./runner.ts";

export interface Once {
  readonly key: string;
  readonly keepMs: number;
}

/** A command that server code has called. `done` gets its answer when that is stored, or else the loss too. */
export interface ServerCall extends Pick<CommandRequest, "id" | "args" | "playerId" | "source" | "version"> {
  readonly command: string;
  readonly once?: Once | undefined;
  /** Whether the entity is erased with a player. Only then may a key keep the call's arguments and changes. */
  readonly isOwned: boolean;
  done(response: Response, lost?: Loss): void;
}

export interface CallParts {
  readonly runner: CommandRunner;
  readonly clock: Clock;
  readonly log: Log;
}

function invalid(problem: string): never {
  throw new MetaroomError("INVALID_ARGS", problem);
}

/** Checks the options of `server.entity`. A key that is `undefined` is refused, or a missing id would turn `once` off. */
export function onceOf(options: unknown = {}): Once | undefined {
  if (!isRecord(options)) invalid(`The options must be like { once: "order-1" }, not ${quote(options)}.`);
  const { keyLength } = serverLimits.once;
  const { once, keepMs = USUAL_KEEP_MS, ...rest } = options;
  const [unknown] = Object.keys(rest);
  if (unknown !== undefined) invalid(`There is no option ${quote(unknown)}. The options are once, keepMs.`);
  if (Object.keys(options).length === 0) return undefined;
  const key = Number.isSafeInteger(once) ? String(once) : once;
  if (typeof key !== "string" || key === "" || key.length > keyLength || !isWellFormed(key))
    invalid(`"once" must be text of 1 to ${keyLength} characters or a whole number, not ${quote(once)}.`);
  if (!Number.isSafeInteger(keepMs) || (keepMs as number) < 1)
    invalid(`"keepMs" must be a whole number of milliseconds from 1, not ${quote(keepMs)}.`);
  return { key, keepMs: keepMs as number };
}

/** The order of an object's keys does not count. */
function hashOf(args: Json | undefined): number {
  const sorted = (_key: string, value: unknown): unknown =>
    isRecord(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
  return mix(0, JSON.stringify(args, sorted) ?? "");
}

function checkResult(result: Json | undefined): void {
  const { resultBytes } = serverLimits.once;
  if (utf8Length(JSON.stringify(result) ?? "") <= resultBytes) return;
  throw new MetaroomError(
    "LIMIT_EXCEEDED",
    `With "once", a result has ${resultBytes} bytes of JSON at most.`,
  );
}

/** Whether the rules have given their answer. After a fault, or a rejection with a temporary code, the key stays free. */
function usesKey({ status, error }: CommandResult): boolean {
  return status === "confirmed" || (status === "rejected" && !isTemporary(error));
}

/** The call's arguments and changes, if they are small and take no room that keys may need. */
function detailsOf(
  { data }: LiveEntity,
  { args, isOwned }: ServerCall,
  result: CommandResult,
): Omit<CallDetails, "at"> | undefined {
  const most = serverLimits.onceDetails;
  const log = result.status === "confirmed" ? result.execution.effects[0]!.changes : [];
  if (!isOwned || data.once.table.size >= most.whileBytes || log.length > most.changes) return undefined;
  const changes = log.map(({ path, previous, value }) => ({
    path,
    before: toStored(previous) ?? undefined,
    after: toStored(value) ?? undefined,
  }));
  return JSON.stringify({ args, changes }).length <= most.length ? { args, changes } : undefined;
}

function rowOf(
  live: LiveEntity,
  call: ServerCall,
  result: CommandResult,
  response: Response,
  at: number,
): OnceRow {
  const { keepMs } = call.once!;
  const row = [at + keepMs, call.command, hashOf(call.args), response] as const;
  const details = detailsOf(live, call, result);
  return details || keepMs !== USUAL_KEEP_MS ? [...row, { at, ...details }] : row;
}

/** The answer to a call that must not run, because its key is taken or there is no room for it. */
function answerWithoutRun(
  { clock, log }: CallParts,
  { data }: LiveEntity,
  { command, args }: ServerCall,
  { key }: Once,
): Response | undefined {
  const row = data.once.get(key, clock.now());
  if (!row) {
    if (data.once.makeRoom(clock.now())) return undefined;
    log.error({ entity: data.id }, 'An entity has no room for another key of "once"');
    const message = `${data.entity.title} ${quote(data.key)} holds ${serverLimits.once.bytes} bytes of "once" keys already. Spread them over more entities, or shorten "keepMs".`;
    return { error: { code: "LIMIT_EXCEEDED", message } };
  }
  const [, first, argsHash, response] = row;
  if (first !== command) {
    const message = `The key ${quote(key)} was used for "${first}", so "${command}" has not run. Give each command its own key.`;
    return { error: { code: "CONFLICT", message } };
  }
  if (argsHash !== hashOf(args))
    log.warn({ entity: data.id, command, key }, 'A call with "once" was repeated with other arguments');
  return response;
}

/** Runs a call from a job in the entity's queue, so no other call with its key comes in between. */
export function runCall(parts: CallParts, live: LiveEntity, call: ServerCall): void | Promise<void> {
  const { once, done, isOwned: _isOwned, ...request } = call;
  const known = once && answerWithoutRun(parts, live, call, once);
  // It waits for the store like any answer, since the first call may not be stored yet.
  if (known) return live.record({ done: (lost) => done(known, lost) }, false);
  return parts.runner.run(live, {
    ...request,
    checkResult: once && checkResult,
    settle(result, notice) {
      const response = result.error
        ? { error: toErrorData(result.error) }
        : { result: result.execution.result };
      notice.done = (lost) => done(response, lost);
      if (!once || !usesKey(result)) return false;
      live.data.once.add(once.key, rowOf(live, call, result, response, parts.clock.now()));
      live.exists = true;
      notice.request = call;
      return true;
    },
  });
}
