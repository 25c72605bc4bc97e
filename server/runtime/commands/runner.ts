/** Runs one task on its entity. A plain command never leaves the synchronous path at the top. */
import { authorize } from "../../../shared/define/access.ts";
import type { Command } from "../../../shared/define/command.ts";
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import { isTemporary } from "../../../shared/failures.ts";
import { execute, hasEffect } from "../../../shared/execute/execute.ts";
import type { Effect, Execution } from "../../../shared/execute/types.ts";
import { randomId } from "../../../shared/ids.ts";
import type { RandomState } from "../../../shared/random.ts";
import { NOBODY } from "../../../shared/state/hidden.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import { stepOf } from "../sync/publisher.ts";
import { conclude, type Finished } from "./apply.ts";
import { Replies } from "./replies.ts";
import type { Task, Verdict } from "./request.ts";
import { Transaction } from "./transaction.ts";

/** How far in the past a client may date a command. It covers the way to the server. */
const MOST_LAG_MS = 2000;
/** `uses` may name other entities once it sees the locked state; this often, the command follows it. */
const MOST_ROUNDS = 8;

class Performance {
  /** The other entities that the latest run named. */
  wanted: Address[] = [];
  replies: Replies | undefined;
  readonly #live: LiveEntity;
  readonly #task: Task;
  #now = 0;

  constructor(live: LiveEntity, task: Task) {
    this.#live = live;
    this.#task = task;
  }

  /** Runs the command and settles it. False if it must wait for `wanted` or for a reply. */
  attempt(transaction?: Transaction): boolean {
    const { data, runtime } = this.#live;
    const task = this.#task;
    if (transaction && task.isStillDue?.() === false) return true;
    const serverNow = runtime.clock.now();
    // Every run keeps the first one's time, or a service that is handed `now` would be called anew in each.
    this.#now ||= Math.min(serverNow, Math.max(task.client?.time ?? serverNow, serverNow - MOST_LAG_MS));
    this.#now = Math.max(this.#now, transaction?.time ?? data.time);
    let command: Command;
    try {
      command =
        typeof task.command === "string" ? authorize(data, task.command, task.playerId) : task.command;
    } catch (error) {
      this.refuse(error as MetaroomError);
      return true;
    }
    const execution = this.#execute(command, transaction);
    if (execution.status === "incomplete") return false;
    this.#settle(command, execution, transaction);
    return true;
  }

  /** Settles the task with an error, though no handler gave it. */
  refuse(error: MetaroomError): void {
    const step = stepOf();
    this.#live.record(step, this.#task.settle({ now: this.#now, error }, step));
  }

  #execute(command: Command, transaction: Transaction | undefined): Execution {
    const { data, runtime } = this.#live;
    const { args, playerId, client } = this.#task;
    let outside = this.replies?.begin();
    if (command.uses) this.wanted = [];
    return execute(data, {
      game: runtime.game,
      command,
      args,
      playerId,
      now: this.#now,
      config: runtime.config.value,
      fromClient: client !== undefined,
      outside: (question) => (outside ??= (this.replies = new Replies(runtime, playerId)).begin())(question),
      find: ({ type, key }) => {
        this.wanted.push({ type, key });
        return transaction?.find(idOf({ type, key }));
      },
    });
  }

  #settle(command: Command, execution: Finished, transaction: Transaction | undefined): void {
    const live = this.#live;
    const { data, runtime } = live;
    const task = this.#task;
    const { random } = data.replica;
    const verdict = conclude(command, task, execution, this.#now, runtime.config.version.id);
    const effects = execution.status === "done" && !verdict.error ? execution.effects : [];
    const effect = effects[0];
    const step = stepOf(effect);
    const dirty = effect !== undefined && hasEffect(effect);
    if (effect) {
      data.adopt(effect, this.#now);
      if (execution.usedTime) data.time = this.#now;
      live.exists ||= typeof task.command === "string";
    }
    if (dirty || typeof task.command === "string") this.#remember(command, verdict, effect, random);
    if (verdict.writes || (verdict.error && !verdict.rejected))
      runtime.incidents.report(data, command.name, task, verdict);
    if (effects.length > 1) {
      const via = { name: command.name, playerId: task.playerId, now: this.#now, via: data.id };
      transaction!.stage(effects.slice(1), { entry: via, stamp: randomId(), cause: task.client?.cause });
    }
    live.record(step, task.settle(verdict, step) || dirty);
  }

  #remember(command: Command, verdict: Verdict, effect: Effect | undefined, random: RandomState): void {
    const { history, replica } = this.#live.data;
    const { record } = verdict.execution!;
    history.add(
      {
        name: command.name,
        playerId: this.#task.playerId,
        now: this.#now,
        args: this.#task.args,
        record: record.length > 0 ? record : undefined,
        error: verdict.error?.code,
        hash: replica.hash(NOBODY),
        random: random === replica.random ? undefined : random,
      },
      effect?.changes ?? [],
      this.#task.argsBytes,
    );
  }
}

/** Call it from a job. It throws, with nothing done, only if the task should be tried again later. */
export function perform(live: LiveEntity, task: Task): void | Promise<void> {
  const performance = new Performance(live, task);
  if (!performance.attempt()) return performSlowly(live, performance);
}

async function performSlowly(live: LiveEntity, performance: Performance): Promise<void> {
  for (let rounds = 0; ;) {
    // No lock is held here, so a slow service holds up this entity's own commands and nothing else.
    if (performance.replies?.waiting) await performance.replies.waiting;
    else if (++rounds > MOST_ROUNDS)
      throw new MetaroomError("UNAVAILABLE", "The entities that the command uses keep changing.");
    let transaction: Transaction;
    try {
      transaction = await Transaction.begin(live, performance.wanted);
    } catch (error) {
      if (isTemporary(error)) throw error;
      return live.locked(() => performance.refuse(error as MetaroomError));
    }
    try {
      if (performance.attempt(transaction)) return await transaction.commit();
    } finally {
      transaction.end();
    }
  }
}
