import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, MetaroomError } from "../../shared/errors.ts";
import type { Log } from "../runtime/support/log.ts";
import type { Holdings } from "./holdings.ts";
import type { SameStore } from "./same-store.ts";
import { LEASE_MS, type BeatResult, type Member, type ProcessState, type Run } from "./scripts.ts";

const BEAT_MS = { steady: 500, troubled: 100 };
/** Counted off the lease, for a write that is on its way and for clocks that run at different rates. */
const MARGIN_MS = 500;
/** A process without a heartbeat for this long drops its entities, so their clients look for the owner. */
const GIVE_UP_MS = LEASE_MS + 2000;
/** After a gap, how long another process may still write under a lease that this Redis has never heard of. */
const REGROUP_MS = LEASE_MS - MARGIN_MS;
/** How long a caller waits for the lease to return. */
const PATIENCE_MS = 2000;

export interface LeaseParts {
  readonly processId: string;
  readonly run: Run;
  readonly sameStore: Pick<SameStore, "terms" | "meet" | "admitted" | "isExcluded">;
  readonly holdings: Holdings;
  readonly log: Log;
  /** Resolves if requests can reach this process. One that hears none must not own entities. */
  checkInbox(): Promise<void>;
  /** Hears which processes were live at a moment after `since`. */
  onMembers(members: ReadonlySet<string>, since: number): void;
}

export const redisIsDown = (cause?: unknown): MetaroomError =>
  new MetaroomError("UNAVAILABLE", "Redis does not answer. Try again.", { cause });

/** This process's right to own entities, which it renews twice a second. */
export class Lease {
  state: Exclude<ProcessState, "recovering"> = "starting";
  readonly #parts: LeaseParts;
  /** When the last good heartbeat was sent, so never later than Redis counts from. */
  #renewedAt = -Infinity;
  #inDoubt = true;
  #members = new Map<string, Member>();
  /** The processes that have not been heard since a gap, each with the lease that Redis then showed. */
  readonly #awaited = new Map<string, string | undefined>();
  #awaitedUntil = 0;
  #beating: Promise<void> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;
  #stopped = false;
  #reported = false;

  constructor(parts: LeaseParts) {
    this.#parts = parts;
  }

  get isHeld(): boolean {
    return !this.#inDoubt && performance.now() - this.#renewedAt < LEASE_MS - MARGIN_MS;
  }

  /** Held, and no other process is known to be reclaiming its entities still. */
  get isSettled(): boolean {
    return this.isHeld && (this.#awaited.size === 0 || performance.now() > this.#awaitedUntil);
  }

  async start(): Promise<void> {
    await this.#beat();
    this.#schedule();
  }

  /** Redis may have forgotten this process. Nothing is written until its entities are reclaimed. */
  doubt(): void {
    if (this.#inDoubt) return;
    this.#inDoubt = true;
    void this.renew();
  }

  async settled(): Promise<void> {
    const deadline = performance.now() + PATIENCE_MS;
    while (!this.isSettled) {
      if (this.#stopped || performance.now() > deadline) throw redisIsDown();
      await sleep(BEAT_MS.troubled / 2);
    }
  }

  /** Sends a heartbeat after the one in flight. It never rejects. */
  renew(): Promise<void> {
    return (this.#beating = this.#beating.then(async () => {
      if (this.#stopped) return;
      this.#giveUpIfLate();
      await this.#beat().catch((error: unknown) => {
        this.#inDoubt = true;
        if (this.#reported || this.#stopped || this.#parts.sameStore.isExcluded) return;
        this.#reported = true;
        this.#parts.log.error({ reason: messageOf(error) }, "Redis does not answer; commands wait for it");
      });
      this.#schedule();
    }));
  }

  stop(): void {
    this.#stopped = this.#inDoubt = true;
    clearTimeout(this.#timer);
  }

  #schedule(): void {
    clearTimeout(this.#timer);
    if (this.#stopped) return;
    this.#timer = setTimeout(() => void this.renew(), this.isSettled ? BEAT_MS.steady : BEAT_MS.troubled);
  }

  #giveUpIfLate(): void {
    if (performance.now() - this.#renewedAt < GIVE_UP_MS) return;
    const lost = this.#parts.holdings.loseAll();
    if (lost > 0) this.#parts.log.warn({ lost }, "The lease has lapsed, so all entities are given up");
  }

  async #beat(): Promise<void> {
    const { holdings, log, checkInbox } = this.#parts;
    await checkInbox();
    if (this.#stopped) return;
    let sentAt = performance.now();
    const known = [...this.#members.keys()];
    if (!(await this.#announce(this.#inDoubt ? "recovering" : this.state)) || this.#inDoubt) {
      this.#inDoubt = true;
      if (this.#stopped) return;
      if (known.length > 0) this.#await(known);
      const lost = await holdings.reclaim();
      if (this.#stopped) return;
      sentAt = performance.now();
      if (!(await this.#announce(this.state))) throw new Error("the lease ended while it was renewed");
      if (known.length > 0) log.warn({ lost }, "The lease is back");
      this.#reported = false;
      this.#inDoubt = this.#stopped;
    }
    this.#renewedAt = sentAt;
  }

  /**
   * This Redis may have started empty, or be a replica that lagged, and so not know who has loaded what. No
   * entity is handed out until each other process has reclaimed its own here, or must have stopped writing.
   */
  #await(known: readonly string[]): void {
    this.#awaited.clear();
    for (const id of [...known, ...this.#members.keys()]) this.#awaited.set(id, this.#members.get(id)?.[2]);
    this.#awaitedUntil = performance.now() + REGROUP_MS;
  }

  /** Tells whether the lease was unbroken. */
  async #announce(state: ProcessState): Promise<boolean> {
    const { processId, run, sameStore, onMembers } = this.#parts;
    const since = performance.now();
    const leaseEnd = this.#members.get(processId)?.[2] ?? "";
    const result = await run<BeatResult>("beat", state, leaseEnd, ...sameStore.terms);
    if (result[0] === "refused") {
      this.#inDoubt = true;
      onMembers(new Set(result[1]), since);
      await sameStore.meet(result[1], result[2]);
      if (!this.#stopped) await this.#announce("recovering");
      return false;
    }
    sameStore.admitted();
    this.#members = new Map(result[1].map((member) => [member[0], member]));
    for (const [id, state, end] of result[1])
      if (id === processId || (state !== "recovering" && end !== this.#awaited.get(id)))
        this.#awaited.delete(id);
    onMembers(new Set(this.#members.keys()), since);
    return result[0] === "unbroken";
  }
}
