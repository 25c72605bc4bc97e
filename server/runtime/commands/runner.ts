/** Runs a command on its entity: checks access, runs the handler, applies the effects, queues the notice. */
import type { Clock } from "../../../shared/clock.ts";
import { authorize } from "../../../shared/define/access.ts";
import type { Command } from "../../../shared/define/command.ts";
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { hasCode, MetaroomError } from "../../../shared/errors.ts";
import { execute, hasEffect } from "../../../shared/execute/execute.ts";
import type { Execution, Invocation } from "../../../shared/execute/types.ts";
import { isTemporary } from "../../../shared/failures.ts";
import { randomId } from "../../../shared/ids.ts";
import type { RandomState } from "../../../shared/random.ts";
import { NOBODY } from "../../../shared/state/hidden.ts";
import type { Json } from "../../../shared/value.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import type { EntityData } from "../entity/entity-data.ts";
import type { Rules } from "../support/rules.ts";
import { noticeOf } from "../sync/notice.ts";
import { applyExecution } from "./apply.ts";
import type { Incidents } from "./incidents.ts";
import { Replies, type ReplySources } from "./replies.ts";
import type { CommandRequest, CommandResult, FinishedExecution } from "./request.ts";
import { Transaction, type TransactionParts } from "./transaction.ts";

/** How far in the past a client may date a command. It covers the way to the server. */
const MOST_LAG_MS = 2000;
/** `uses` may name other entities once it sees the locked state. The command follows it this many times. */
const MOST_ROUNDS = 8;

export interface RunnerParts {
  readonly rules: Rules;
  readonly clock: Clock;
  readonly incidents: Incidents;
  readonly replies: ReplySources;
  readonly transactions: TransactionParts;
}

/** What a request keeps from one run of its handler to the next, when it has to wait in between. */
interface Progress {
  now: number;
  /** The other entities that the latest run named in `uses`. */
  wanted: Address[];
  replies: Replies | undefined;
}

export class CommandRunner {
  readonly #parts: RunnerParts;

  constructor(parts: RunnerParts) {
    this.#parts = parts;
  }

  /**
   * Runs one command from a job in the entity's queue. It gives a promise only if the command has to wait
   * for a service or another entity. That rejects only for a temporary failure, and has then changed nothing.
   */
  run(live: LiveEntity, request: CommandRequest): void | Promise<void> {
    const progress: Progress = { now: 0, wanted: [], replies: undefined };
    if (!this.#attempt(live, request, progress)) return this.#waitAndRun(live, request, progress);
  }

  /** Answers a request with an error, without running its handler. */
  refuse(live: LiveEntity, request: CommandRequest, error: MetaroomError): void {
    const notice = noticeOf();
    live.record(notice, request.settle({ status: "refused", error }, notice));
  }

  /** Runs a query or a trigger's condition, which may only read the working state. */
  evaluate(data: EntityData, command: Command, args: Json | undefined, playerId: string): Execution {
    const { rules, clock } = this.#parts;
    const now = Math.max(data.time, clock.now());
    const { game, config } = rules;
    return this.#executeGuarded(data, {
      game,
      command,
      args,
      playerId,
      now,
      config: config.value,
      readOnly: true,
    });
  }

  async #waitAndRun(live: LiveEntity, request: CommandRequest, progress: Progress): Promise<void> {
    for (let rounds = 0; ;) {
      // No lock is held here, so a slow service holds up this entity's own commands and nothing else.
      if (progress.replies?.waiting) await progress.replies.waiting;
      else if (++rounds > MOST_ROUNDS)
        throw new MetaroomError("UNAVAILABLE", "The entities that the command uses keep changing.");
      let transaction: Transaction;
      try {
        transaction = await Transaction.begin(this.#parts.transactions, live, progress.wanted);
      } catch (error) {
        if (isTemporary(error)) throw error;
        return live.locked(() => this.refuse(live, request, error as MetaroomError));
      }
      try {
        if (request.isStillDue?.() === false) return;
        if (this.#attempt(live, request, progress, transaction)) return await transaction.commit();
      } finally {
        transaction.end();
      }
    }
  }

  /** Runs the handler once. True if that settled the request; false if it must wait and run again. */
  #attempt(
    live: LiveEntity,
    request: CommandRequest,
    progress: Progress,
    transaction?: Transaction,
  ): boolean {
    const { data } = live;
    const serverNow = this.#parts.clock.now();
    // Every run keeps the first one's time, or a service that is handed `now` would be called anew in each.
    progress.now ||= Math.min(
      serverNow,
      Math.max(request.client?.time ?? serverNow, serverNow - MOST_LAG_MS),
    );
    progress.now = Math.max(progress.now, transaction?.time ?? data.time);
    let { command } = request;
    try {
      if (typeof command === "string") command = authorize(data, command, request.playerId);
    } catch (error) {
      this.refuse(live, request, error as MetaroomError);
      return true;
    }
    const execution = this.#execute(data, command, request, progress, transaction);
    if (execution.status === "incomplete") return false;
    this.#settle(live, command, request, execution, progress.now, transaction);
    return true;
  }

  #execute(
    data: EntityData,
    command: Command,
    { args, playerId, client }: CommandRequest,
    progress: Progress,
    transaction: Transaction | undefined,
  ): Execution {
    const { rules, replies } = this.#parts;
    let outside = progress.replies?.begin();
    if (command.uses) progress.wanted = [];
    return this.#executeGuarded(data, {
      game: rules.game,
      command,
      args,
      playerId,
      now: progress.now,
      config: rules.config.value,
      fromClient: client !== undefined,
      outside: (question) =>
        (outside ??= (progress.replies = new Replies(replies, playerId)).begin())(question),
      find: ({ type, key }) => {
        progress.wanted.push({ type, key });
        return transaction?.find(idOf({ type, key }));
      },
    });
  }

  #executeGuarded(data: EntityData, invocation: Invocation): Execution {
    const { command, args } = invocation;
    try {
      return this.#parts.rules.guard(data.id, command.name, args, () => execute(data, invocation));
    } catch (error) {
      if (!hasCode(error, "HANDLER_TIMEOUT")) throw error;
      const trace = { participants: [data], usedTime: false, usedHidden: true, record: [] };
      return { ...trace, status: "failed", error, rejected: false };
    }
  }

  #settle(
    live: LiveEntity,
    command: Command,
    request: CommandRequest,
    execution: FinishedExecution,
    now: number,
    transaction: Transaction | undefined,
  ): void {
    const { rules, incidents } = this.#parts;
    const { data } = live;
    const { random } = data.replica;
    const result = applyExecution(command, request, execution, now, rules.config.version.id);
    const effects = result.status === "confirmed" ? result.execution.effects : [];
    const effect = effects[0];
    const notice = noticeOf(effect);
    const dirty = effect !== undefined && hasEffect(effect);
    const isHook = typeof request.command !== "string";
    if (effect) {
      data.adopt(effect, now);
      if (execution.usedTime) data.time = now;
      live.exists ||= !isHook;
    }
    if (dirty || !isHook) addToHistory(data, command, request, result, random);
    if (result.status !== "confirmed" && (result.status !== "rejected" || result.writes))
      incidents.report(data, command.name, request, result);
    if (effects.length > 1) {
      const entry = { name: command.name, playerId: request.playerId, now, via: data.id };
      transaction!.stage(effects.slice(1), { entry, stamp: randomId(), cause: request.client?.cause });
    }
    live.record(notice, request.settle(result, notice) || dirty);
  }
}

function addToHistory(
  { history, replica }: EntityData,
  { name }: Command,
  { playerId, args, argsBytes }: CommandRequest,
  result: Exclude<CommandResult, { status: "refused" }>,
  randomBefore: RandomState,
): void {
  const { record } = result.execution;
  history.add(
    {
      name,
      playerId,
      now: result.now,
      args,
      record: record.length > 0 ? record : undefined,
      error: result.error?.code,
      hash: replica.hash(NOBODY),
      random: randomBefore === replica.random ? undefined : randomBefore,
    },
    result.status === "confirmed" ? result.execution.effects[0]!.changes : [],
    argsBytes,
  );
}
