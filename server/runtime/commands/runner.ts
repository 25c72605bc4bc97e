/** Runs a command on its entity: checks access, runs the handler, applies the effects, queues the notice. */
import type { Clock } from "../../../shared/clock.ts";
import { authorize } from "../../../shared/define/access.ts";
import type { Command } from "../../../shared/define/command.ts";
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { hasCode, MetaroomError } from "../../../shared/errors.ts";
import { execute, hasEffect } from "../../../shared/execute/execute.ts";
import type { Authority, Execution, Invocation } from "../../../shared/execute/types.ts";
import { isTemporary, kindOf } from "../../../shared/failures.ts";
import { randomId } from "../../../shared/ids.ts";
import { NONE } from "../../../shared/lists.ts";
import { NOBODY } from "../../../shared/state/hidden.ts";
import type { Json } from "../../../shared/value.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import type { EntityData } from "../entity/entity-data.ts";
import type { CommandSource } from "../entity/history.ts";
import { UnknownFields } from "../entity/unknown-fields.ts";
import type { Peers } from "../support/peers.ts";
import type { Log } from "../support/log.ts";
import type { Rules } from "../support/rules.ts";
import { noticeOf, type Notice } from "../sync/notice.ts";
import { applyExecution } from "./apply.ts";
import { sendOnIfOutdated, updateRequest } from "./deploys.ts";
import type { Incidents } from "./incidents.ts";
import type { Claiming, Indexing } from "./indexing.ts";
import type { RefusedWrites } from "./refused-writes.ts";
import { Replies, SavedReplies, type ReplySources } from "./replies.ts";
import {
  isFault,
  resultOfFailure,
  type CommandRequest,
  type CommandResult,
  type FinishedExecution,
} from "./request.ts";
import { earliestTimeOf, isDatedByClient, timeOf } from "./time.ts";
import { Transaction, type TransactionParts } from "./transaction.ts";

/** `uses` may name other entities once it sees the locked state. The command follows it this many times. */
const MOST_ROUNDS = 8;

export interface RunnerParts {
  readonly rules: Rules;
  readonly clock: Clock;
  readonly log: Log;
  readonly incidents: Incidents;
  readonly refusedWrites: RefusedWrites;
  readonly indexing: Indexing;
  readonly authority: Authority;
  readonly peers: Peers;
  readonly replies: ReplySources;
  readonly transactions: TransactionParts;
}

/** What a request keeps from one run of its handler to the next, when it has to wait in between. */
interface Progress extends Claiming {
  now: number;
  /** The other entities that the latest run named in `uses`. */
  wanted: readonly Address[];
  replies: Replies | undefined;
}

export class CommandRunner {
  readonly #parts: RunnerParts;
  readonly #saved: SavedReplies;

  constructor(parts: RunnerParts) {
    this.#parts = parts;
    this.#saved = new SavedReplies(parts.clock);
  }

  /**
   * Runs one command from a job in the entity's queue. It gives a promise only if the command has to wait
   * for a service, another entity or a unique value. That rejects only for a temporary failure, and has then changed nothing.
   */
  run(live: LiveEntity, request: CommandRequest): void | Promise<void> {
    const { rules, peers, incidents } = this.#parts;
    try {
      request = updateRequest(peers, rules.guard, live.data, request);
    } catch (error) {
      if (isTemporary(error)) return Promise.reject(error);
      incidents.fault(live.data, `@migration.${request.command}`, error as MetaroomError, request.playerId);
      return this.refuse(live, request, error as MetaroomError);
    }
    try {
      return this.#run(live, request);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  #run(live: LiveEntity, request: CommandRequest): void | Promise<void> {
    const { refusedWrites } = this.#parts;
    const { data } = live;
    const refusal = refusedWrites.isSuspect(data.id) && refusedWrites.errorFor(data, request.id);
    if (refusal) return this.refuse(live, request, refusal);
    const saved = this.#saved.take(data.id, request);
    const progress: Progress = { now: saved?.now ?? 0, wanted: NONE, replies: saved?.replies };
    if (!this.#attempt(live, request, progress)) return this.#waitAndRun(live, request, progress);
  }

  /** Answers a request with an error, without running its handler. */
  refuse(live: LiveEntity, request: CommandRequest, error: MetaroomError, mayPass = false): void {
    const notice = noticeOf();
    live.record(notice, request.settle({ status: "refused", error, mayPass }, notice));
  }

  /** Runs a query or a trigger's condition, which may only read the working state. An incident calls it `name`. */
  evaluate(
    data: EntityData,
    name: string,
    command: Command,
    args: Json | undefined,
    playerId: string,
  ): Execution {
    const { rules, clock, log, incidents } = this.#parts;
    const { game, config } = rules;
    const now = Math.max(clock.now(), earliestTimeOf(data, clock.now(), log));
    const invocation = { game, command, args, playerId, now, config: config.value, readOnly: true };
    const execution = this.#executeGuarded(data, invocation);
    const result = execution.status === "failed" && resultOfFailure(execution, now);
    if (result && isFault(result)) incidents.report(data, name, { playerId, args }, result);
    return execution;
  }

  async #waitAndRun(live: LiveEntity, request: CommandRequest, progress: Progress): Promise<void> {
    try {
      for (let rounds = 0; ;) {
        // No lock is held here, so a slow service holds up this entity's own commands and nothing else.
        if (progress.replies?.waiting) await progress.replies.waiting;
        else if (++rounds > MOST_ROUNDS)
          throw new MetaroomError("UNAVAILABLE", "The entities that the command uses keep changing.");
        if (progress.unclaimed) await this.#parts.indexing.claim(progress);
        if (await this.#attemptLocked(live, request, progress)) return;
      }
    } catch (error) {
      this.#saved.keep(live.data.id, request, progress);
      if (!live.gone) this.#parts.peers.sendOnToNewerVersions(live.data);
      throw error;
    } finally {
      progress.claim?.release();
    }
  }

  /** Like `#attempt`, with the entity and those that the command uses locked. */
  async #attemptLocked(live: LiveEntity, request: CommandRequest, progress: Progress): Promise<boolean> {
    let transaction: Transaction;
    try {
      transaction = await Transaction.begin(this.#parts.transactions, live, progress.wanted);
    } catch (error) {
      if (kindOf(error) === "temporary") throw error;
      await live.locked(() => {
        if (request.isStillDue?.() !== false)
          this.refuse(live, request, error as MetaroomError, kindOf(error) === "blocked");
      });
      return true;
    }
    try {
      if (request.isStillDue?.() === false) return true;
      if (!this.#attempt(live, request, progress, transaction)) return false;
      await transaction.commit();
      return true;
    } finally {
      transaction.end();
    }
  }

  /** Runs the handler once. True if that settled the request; false if it must wait and run again. */
  #attempt(
    live: LiveEntity,
    request: CommandRequest,
    progress: Progress,
    transaction?: Transaction,
  ): boolean {
    const { clock, log } = this.#parts;
    const { data } = live;
    let { command } = request;
    try {
      if (typeof command === "string") command = authorize(data, command, request.playerId);
    } catch (error) {
      this.refuse(live, request, error as MetaroomError);
      return true;
    }
    const serverNow = clock.now();
    // Every run keeps the first one's time, or a service that is handed `now` would be called anew in each.
    progress.now ||= timeOf(command, request, serverNow);
    progress.now = Math.max(progress.now, earliestTimeOf(data, serverNow, log));
    if (transaction)
      for (const held of transaction.held())
        progress.now = Math.max(progress.now, earliestTimeOf(held, serverNow, log));
    const execution = this.#execute(data, command, request, progress, transaction);
    if (execution.status === "incomplete") return false;
    sendOnIfOutdated(this.#parts.peers, data, command.name, execution);
    return this.#settle(live, command, request, execution, progress, transaction);
  }

  #execute(
    data: EntityData,
    command: Command,
    { args, playerId, client }: CommandRequest,
    progress: Progress,
    transaction: Transaction | undefined,
  ): Execution {
    const { rules, replies, authority } = this.#parts;
    let outside = progress.replies?.begin();
    return this.#executeGuarded(data, {
      game: rules.game,
      command,
      args,
      playerId,
      now: progress.now,
      config: rules.config.value,
      fromClient: client !== undefined,
      authority,
      carrier: transaction || data.carries ? carrierFor(transaction?.held() ?? [data]) : undefined,
      outside: (question) =>
        (outside ??= (progress.replies = new Replies(replies, playerId)).begin())(question),
      find: command.uses && finderFor(progress, transaction),
    });
  }

  #executeGuarded(data: EntityData, invocation: Invocation): Execution {
    const { command, args } = invocation;
    try {
      return this.#parts.rules.guard(data.id, command.name, args, () => execute(data, invocation));
    } catch (error) {
      if (!hasCode(error, "HANDLER_TIMEOUT")) throw error;
      const trace = { participants: [data], usedTime: false, usedHidden: true, record: [] };
      return { ...trace, status: "failed", error, blame: "rules" };
    }
  }

  #settle(
    live: LiveEntity,
    command: Command,
    request: CommandRequest,
    execution: FinishedExecution,
    progress: Progress,
    transaction: Transaction | undefined,
  ): boolean {
    const { rules, incidents, indexing } = this.#parts;
    const { data } = live;
    const { now } = progress;
    const circumstances = { now, configId: rules.config.version.id, indexing, claiming: progress };
    let result = applyExecution(command, request, execution, circumstances);
    if (result?.status === "desync" && request.client?.mayBeStale) {
      // The incident is made while the run is undone. The run then stands, as if nothing had been predicted.
      incidents.report(data, command.name, request, result);
      const unpredicted = applyExecution(command, { playerId: request.playerId }, execution, circumstances);
      result = unpredicted && { ...unpredicted, writes: result.writes };
    }
    if (!result) return false;
    const effects = result.status === "confirmed" ? result.execution.effects : [];
    const effect = effects[0];
    const notice = noticeOf(effect);
    const dirty = effect !== undefined && hasEffect(effect);
    const isHook = typeof request.command !== "string";
    if (effect) {
      data.adopt(effect, now);
      // No client may date its next command before a change that the server made, such as a crop that ripened.
      if (execution.usedTime || (dirty && !isDatedByClient(command, request))) data.time = now;
      live.exists ||= !isHook;
    }
    if (dirty || effects.length > 1) notice.request = request;
    if (dirty || !isHook) addToHistory(data, command, request, result);
    if (result.status !== "confirmed" && (result.writes || isFault(result)))
      incidents.report(data, command.name, request, result);
    if (effects.length > 1) {
      const entry = {
        name: command.name,
        playerId: request.playerId,
        now,
        source: sourceOf(request),
        via: data.id,
      };
      transaction!.stage(effects.slice(1), { entry, stamp: randomId(), cause: request.client?.cause });
    }
    const changedTables = request.settle(result, notice);
    if (progress.replies) this.#saveRepliesIfLost(data.id, request, progress, notice);
    if (progress.claim && result.status === "confirmed") keepClaimUntilStored(progress, notice);
    live.record(notice, changedTables || dirty);
    return true;
  }

  #saveRepliesIfLost(entityId: string, request: CommandRequest, progress: Progress, notice: Notice): void {
    const { done } = notice;
    notice.done = (lost) => {
      if (lost) this.#saved.keep(entityId, request, progress);
      done?.(lost);
    };
  }
}

/** Finds the entities that a run names in `uses` among the locked ones, and notes them all for the next run. */
function finderFor(progress: Progress, transaction: Transaction | undefined): Invocation["find"] {
  const wanted: Address[] = (progress.wanted = []);
  return ({ type, key }) => {
    wanted.push({ type, key });
    return transaction?.find(idOf({ type, key }));
  };
}

function keepClaimUntilStored(progress: Progress, notice: Notice): void {
  const [{ claim }, { done }] = [progress, notice];
  progress.claim = undefined;
  notice.done = (lost) => {
    claim!.release();
    done?.(lost);
  };
}

function carrierFor(held: readonly EntityData[]): UnknownFields | undefined {
  if (!held.some(({ carries }) => carries)) return undefined;
  // An object may move from one of them to another.
  for (const data of held) data.carries = true;
  return new UnknownFields(
    held.map(({ replica }) => replica.state),
    held.flatMap(({ leftovers = [] }) => leftovers),
  );
}

const HOOK: CommandSource = { kind: "hook" };

function sourceOf({ command, source }: CommandRequest): CommandSource | undefined {
  return typeof command === "string" ? source : HOOK;
}

function addToHistory(
  { history, replica }: EntityData,
  command: Command,
  request: CommandRequest,
  result: Exclude<CommandResult, { status: "refused" }>,
): void {
  const { playerId, args, argsBytes } = request;
  const { record } = result.execution;
  const effect = result.status === "confirmed" ? result.execution.effects[0] : undefined;
  history.add(
    {
      name: command.name,
      playerId,
      now: result.now,
      source: sourceOf(request),
      args: command.args && args,
      record: record.length > 0 ? record : undefined,
      error: result.error?.code,
      hash: replica.hash(NOBODY),
      random: effect?.random && effect.randomBefore,
    },
    effect?.changes ?? NONE,
    argsBytes,
  );
}
