/**
 * Carries erasures through to their end. Each is stored before it begins, and whichever process the cluster names for
 * it works on it, so it outlasts a crash and a failing hook.
 */
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { hasCode, messageOf, MetaroomError, quote } from "../../../shared/errors.ts";
import { isPlayerId, randomId } from "../../../shared/ids.ts";
import type { Cluster } from "../../cluster/cluster.ts";
import { FORMAT, type Note, type NoteFilter } from "../../stores/store.ts";
import { delayAfter, failureOf, waitOf } from "../delivery/back-off.ts";
import type { Router } from "../hosting/router.ts";
import { ErasedError, type Mark } from "../support/erasures.ts";
import { serverLimits } from "../support/limits.ts";
import type { Log } from "../support/log.ts";
import { eachNote, inTurns } from "../support/notes.ts";
import { lockOut, type LockOutParts } from "./lock-out.ts";
import {
  checkingSteps,
  erasingSteps,
  eraseEntities,
  type Attempt,
  type Step,
  type StepsParts,
} from "./steps.ts";

/** The kind of note for an erasure that has work left. Its id is the player's. */
const ERASURE = "erasure";
/** No entity has this type. It only makes the cluster choose one process for each player's erasure. */
const JOB_TYPE = "_erasure";
const POLL_MS = 5000;

export type Erasure = {
  readonly erasure: string;
  readonly startedAt: number;
  /** The player is erased, and only the check for late writes is left. */
  readonly done?: true;
  /** How many attempts have failed, and what stopped the last one. */
  readonly attempts?: number;
  readonly failure?: { readonly step: string; readonly message: string };
  readonly retryAt?: number;
};

export type Removed = Attempt["removed"];

export interface EraserParts extends Omit<StepsParts, "settle" | "eraseAccount">, LockOutParts {
  readonly cluster: Cluster;
  readonly router: Router;
  readonly log: Log;
  /** Whether there are other processes, whose erasures this one takes over when they die. */
  readonly isClustered: boolean;
}

type Job = Address & { readonly task: "erase" | "resume" | "return" };

const erasureOf = ({ body }: Note): Erasure => body as Erasure;
const hasEnded = ({ erasure }: Erasure, mark: Mark | undefined): boolean =>
  mark?.erasure === erasure && mark.state !== "erasing";

export class Eraser {
  /** Removes a player's logins, revokes their tokens and gives their new epoch. `Accounts` sets it. */
  eraseAccount: StepsParts["eraseAccount"] = async () => 0;
  readonly #parts: EraserParts & StepsParts;
  readonly #ask: (job: Job) => Promise<Removed>;
  readonly #stopping = new AbortController();
  /** For each player, the last of the jobs that run here one after the other. */
  readonly #jobs = new Map<string, Promise<unknown>>();
  /** An older reading of who is being erased must not overtake a newer one. */
  readonly #inTurn = inTurns();
  #timer: { readonly at: number; readonly cancel: () => void } | undefined;
  #isResuming = false;

  constructor(parts: EraserParts) {
    const { cluster, router } = parts;
    this.#parts = {
      ...parts,
      settle: (playerId) => cluster.requestAll("erasure.settle", playerId),
      eraseAccount: (playerId) => this.eraseAccount(playerId),
    };
    this.#ask = router.define("erasure", (job: Job) => this.#enqueue(job));
    cluster.serve("erasure.settle", (playerId) => this.#follow(playerId as string));
  }

  /** Resolves once this process knows who is being erased. Their erasures go on in the background. */
  start(): Promise<void> {
    return this.#scan();
  }

  async stop(): Promise<void> {
    this.#stopping.abort(new MetaroomError("UNAVAILABLE", "This server is stopping."));
    this.#timer?.cancel();
    await Promise.all(this.#jobs.values());
  }

  /** Erases the player, or makes the next attempt at once. After `ERASURE_DELAYED` it goes on by itself. */
  async erase(playerId: string): Promise<Removed> {
    if (!isPlayerId(playerId)) throw new MetaroomError("INVALID_ARGS", `${quote(playerId)} is no player id.`);
    return this.#ask({ type: JOB_TYPE, key: playerId, task: "erase" });
  }

  /** Lets a player log in, unless they are being erased. For one who was erased, it gives the time of that. */
  async admit(playerId: string): Promise<number | undefined> {
    const mark = await this.#parts.erasures.markOf(playerId);
    if (!mark) return undefined;
    if (mark.state === "erasing") throw new ErasedError("ERASED");
    if (mark.state === "erased") await this.#ask({ type: JOB_TYPE, key: playerId, task: "return" });
    return mark.at;
  }

  /** The erasures that have not ended, highest player id first. */
  async list(filter: NoteFilter & { readonly limit: number }): Promise<(Erasure & { id: string })[]> {
    const found = [];
    for await (const note of eachNote(this.#parts.store, ERASURE, filter))
      if (!erasureOf(note).done && found.push({ id: note.id, ...erasureOf(note) }) === filter.limit) break;
    return found;
  }

  async #load(playerId: string): Promise<Erasure | undefined> {
    const note = await this.#parts.store.getNote(ERASURE, playerId);
    return note && erasureOf(note);
  }

  #save(playerId: string, body: Erasure): Promise<void> {
    return this.#parts.store.putNote({ format: FORMAT, kind: ERASURE, id: playerId, player: playerId, body });
  }

  #enqueue(job: Job): Promise<Removed> {
    const playerId = job.key as string;
    const result = Promise.resolve(this.#jobs.get(playerId)).then(() => this.#run(playerId, job.task));
    const ended: Promise<unknown> = Promise.allSettled([result]).then(() => {
      if (this.#jobs.get(playerId) !== ended) return;
      this.#jobs.delete(playerId);
      this.#parts.cluster.release(idOf(job));
    });
    this.#jobs.set(playerId, ended);
    return result;
  }

  async #run(playerId: string, task: Job["task"]): Promise<Removed> {
    const { erasures, clock, log } = this.#parts;
    const attempt = { playerId, stopping: this.#stopping.signal, removed: { entities: 0, incidents: 0 } };
    attempt.stopping.throwIfAborted();
    try {
      const [stored, mark] = await Promise.all([this.#load(playerId), erasures.markOf(playerId)]);
      if (task === "return") {
        if (mark?.state === "erasing") throw new ErasedError("ERASED");
        if (mark?.state !== "erased") return attempt.removed;
        await eraseEntities(this.#parts, attempt);
        await erasures.mark(playerId, mark, { ...mark, state: "returned" });
      } else if (task === "erase" && (!stored || hasEnded(stored, mark))) {
        const erasure = { erasure: randomId(), startedAt: clock.now() };
        await this.#save(playerId, erasure);
        await this.#advance(attempt, erasure, mark);
      } else if (stored && (task === "erase" || waitOf({ retryAt: stored.retryAt }, clock.now()) === 0)) {
        await this.#advance(attempt, stored, mark);
      }
      return attempt.removed;
    } catch (cause) {
      if (hasCode(cause, "ERASURE_DELAYED") || hasCode(cause, "ERASED")) throw cause;
      log.error({ err: cause, player: playerId }, "The store did not serve an erasure");
      // A write that threw may have landed.
      this.#scanIn(POLL_MS);
      throw new MetaroomError("UNAVAILABLE", "The store does not answer. Try again.", { cause });
    }
  }

  /** Makes one attempt at what is left: all of the erasure, or the check that follows once it has ended. */
  async #advance(attempt: Attempt, stored: Erasure, mark: Mark | undefined): Promise<void> {
    const parts = this.#parts;
    const { erasures, store, clock, log } = parts;
    const { playerId } = attempt;
    const { erasure, startedAt } = stored;
    const { checkAfterMs } = serverLimits.erasing;
    let step = "start";
    const take = async (steps: readonly Step[]): Promise<void> => {
      for (const [name, run] of steps) {
        step = name;
        await run();
      }
    };
    try {
      if (!hasEnded(stored, mark)) {
        const begun = await erasures.mark(playerId, mark, { state: "erasing", erasure, at: startedAt });
        await take(erasingSteps(parts, attempt));
        step = "end";
        // A process that heard of the erasure late may have made a token meanwhile.
        const epoch = await this.eraseAccount(playerId);
        await erasures.mark(playerId, begun, { state: "erased", erasure, at: clock.now(), epoch });
        log.info({ player: playerId, ...attempt.removed }, "A player was erased");
      }
      if (!stored.done) {
        await this.#save(playerId, { erasure, startedAt, done: true, retryAt: clock.now() + checkAfterMs });
        this.#scanIn(checkAfterMs);
        return void (await parts.settle(playerId));
      }
      if (await erasures.has(playerId)) await take(checkingSteps(parts, attempt));
      await store.deleteNotes(ERASURE, { id: playerId });
    } catch (cause) {
      await this.#putOff(playerId, stored, step, cause);
      const message = `The erasure has begun, and failed at the step "${step}". It is tried again until it is done.`;
      throw new MetaroomError("ERASURE_DELAYED", message, { cause });
    }
  }

  async #putOff(player: string, stored: Erasure, step: string, cause: unknown): Promise<void> {
    const { clock, log } = this.#parts;
    if (this.#stopping.signal.aborted)
      return log.info({ player, step }, "An erasure is left to another process, or the next start");
    const attempts = (stored.attempts ?? 0) + 1;
    const delay = delayAfter(attempts);
    const { message } = failureOf(new MetaroomError("", messageOf(cause)));
    log.error({ err: cause, player, step, attempts }, "An erasure failed, and will be tried again");
    await this.#save(player, {
      ...stored,
      attempts,
      failure: { step, message },
      retryAt: clock.now() + delay,
    }).catch((err: unknown) => log.warn({ err, player }, "The failure of an erasure was not recorded"));
    this.#scanIn(delay);
  }

  async #follow(playerId: string): Promise<null> {
    const { bans } = this.#parts;
    await this.#inTurn(async () => {
      const erasure = await this.#load(playerId);
      if (erasure && !erasure.done) bans.erasing.add(playerId);
      else bans.erasing.delete(playerId);
    });
    await lockOut(this.#parts, playerId);
    return null;
  }

  #scanIn(ms: number): void {
    const { clock } = this.#parts;
    const at = clock.now() + ms;
    if (this.#stopping.signal.aborted || (this.#timer && this.#timer.at <= at)) return;
    this.#timer?.cancel();
    this.#timer = { at, cancel: clock.after(ms, () => ((this.#timer = undefined), void this.#scan())) };
  }

  /** Learns who is being erased, resumes the erasures that are due, and waits for the next. */
  async #scan(): Promise<void> {
    const { store, bans, clock, log, isClustered } = this.#parts;
    const due: string[] = [];
    try {
      await this.#inTurn(async () => {
        const over = new Set(bans.erasing);
        for await (const note of eachNote(store, ERASURE, { limit: 1000 })) {
          const wait = waitOf({ retryAt: erasureOf(note).retryAt }, clock.now());
          if (wait > 0) this.#scanIn(wait);
          else due.push(note.id);
          if (erasureOf(note).done || over.delete(note.id)) continue;
          bans.erasing.add(note.id);
          void lockOut(this.#parts, note.id);
        }
        for (const playerId of over) bans.erasing.delete(playerId);
      });
    } catch (err) {
      if (!this.#stopping.signal.aborted) log.warn({ err }, "Erasures wait until the store lists them");
      return this.#scanIn(POLL_MS);
    }
    if (isClustered || due.length > 0) this.#scanIn(POLL_MS);
    if (!this.#isResuming) void this.#resume(due);
  }

  async #resume(playerIds: readonly string[]): Promise<void> {
    this.#isResuming = true;
    for (const key of playerIds) {
      if (this.#stopping.signal.aborted) break;
      // The process that made the attempt has logged its failure, and the next scan asks again.
      await this.#ask({ type: JOB_TYPE, key, task: "resume" }).catch((err: unknown) =>
        this.#parts.log.debug({ err, player: key }, "An erasure was not resumed"),
      );
    }
    this.#isResuming = false;
  }
}
