/**
 * Fires schedules. A firing is a job whose id is the schedule's name and the time, so it exists once, however often
 * and wherever it is started. Processes may differ in their schedules, so each leaves the work to one that is newer.
 */
import type { Clock } from "../../../shared/clock.ts";
import type { Backend } from "../../../shared/define/backend.ts";
import type { Game } from "../../../shared/define/game.ts";
import type { ScheduleInfo } from "../../../shared/define/jobs.ts";
import type { CronSchedule } from "../../../shared/define/schedules.ts";
import { messageOf } from "../../../shared/errors.ts";
import type { Cluster } from "../../cluster/cluster.ts";
import { FORMAT, SCHEDULE_NOTE, type Note, type Store } from "../../stores/store.ts";
import type { Log } from "../support/log.ts";
import { Alarm } from "./alarm.ts";
import { nextTime } from "./calendar.ts";
import { planFiring } from "./plan.ts";
import { newJob, toBody, type JobRecords, type Plan } from "./records.ts";
import { bringUpToDate, type ScheduleState } from "./schedule-state.ts";

export interface SchedulerParts {
  readonly game: Game;
  readonly schedules: Backend["schedules"];
  readonly records: JobRecords;
  readonly store: Pick<Store, "listNotes" | "swapNote">;
  readonly cluster: Pick<Cluster, "processId" | "serve" | "requestAll">;
  readonly clock: Clock;
  readonly log: Log;
  started(jobId: string): void;
}

/** The waits: for the job before, for another process or the store, and for a `run` that fails or a clock that is set. */
const WAIT_MS = { job: 1000, others: 5000, most: 60_000 };

type Start = [at: number, process: string];

const stateOf = (note: Note | undefined): ScheduleState | undefined =>
  note?.body as ScheduleState | undefined;
const isSame = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);

export class Scheduler {
  readonly #parts: SchedulerParts;
  readonly #declared: ReadonlyMap<string, CronSchedule>;
  readonly #alarm: Alarm;
  /** Set while it runs. */
  #start: Start | undefined;
  #running: Promise<void> | undefined;

  constructor(parts: SchedulerParts) {
    this.#parts = parts;
    this.#declared = new Map(Object.entries(parts.schedules ?? {}));
    this.#alarm = new Alarm(parts.clock);
    parts.cluster.serve("scheduler", async () => this.#start ?? null);
  }

  /** `polls` is false where the clock is never set, and no other process changes a schedule. */
  start(polls: boolean): void {
    const { clock, cluster } = this.#parts;
    if (this.#running) return;
    this.#start = [clock.now(), cluster.processId];
    this.#running = this.#run(this.#start, polls && this.#declared.size > 0 ? WAIT_MS.most : Infinity);
  }

  /** A job has ended, for which a schedule may be waiting. */
  look(): void {
    if (this.#declared.size > 0) this.#alarm.ring();
  }

  async stop(): Promise<void> {
    this.#start = undefined;
    this.#alarm.ring();
    await (this.#running ??= Promise.resolve());
  }

  async list(): Promise<ScheduleInfo[]> {
    const { store, clock } = this.#parts;
    const notes = (await store.listNotes(SCHEDULE_NOTE)).filter(({ format }) => format === FORMAT);
    const states = new Map(notes.map((note) => [note.id, stateOf(note)!]));
    for (const [name, declared] of this.#declared)
      if (!states.has(name)) states.set(name, bringUpToDate(undefined, declared, clock.now(), clock.now()));
    return [...states]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .flatMap(([name, { seen, isRemoved, ...state }]) =>
        isRemoved ? [] : [{ name, ...state, next: nextTime(state, seen) }],
      );
  }

  async #run(start: Start, mostMs: number): Promise<void> {
    const { clock, log } = this.#parts;
    for (let isFailing = false; this.#start;) {
      let nextAt: number;
      try {
        nextAt = await this.#tick(start);
        isFailing = false;
      } catch (err) {
        if (!isFailing && this.#declared.size > 0)
          log.warn({ err }, "Schedules wait until the store answers");
        isFailing = true;
        nextAt = clock.now() + WAIT_MS.others;
      }
      if (nextAt > clock.now()) await this.#alarm.sleep(Math.min(nextAt - clock.now(), mostMs));
    }
  }

  /** Takes each schedule one step further. Gives the time at which to come again. */
  async #tick(start: Start): Promise<number> {
    const { store, clock } = this.#parts;
    const now = clock.now();
    const notes = new Map((await store.listNotes(SCHEDULE_NOTE)).map((note) => [note.id, note]));
    let nextAt = Infinity;
    let isNewest: boolean | undefined;
    for (const name of new Set([...this.#declared.keys(), ...notes.keys()])) {
      const read = notes.get(name);
      if (read && read.format !== FORMAT) continue;
      const state = bringUpToDate(stateOf(read), this.#declared.get(name), start[0], now);
      if (state.waiting.length === 0 && isSame(state, read?.body)) {
        nextAt = Math.min(nextAt, (state.isRemoved ? undefined : nextTime(state, state.seen)) ?? Infinity);
        continue;
      }
      if (!(isNewest ??= await this.#isNewest(start))) return clock.now() + WAIT_MS.others;
      const [next, waitMs] = state.waiting.length > 0 ? await this.#fire(name, state, now) : [state, 0];
      await this.#save(name, read, next);
      nextAt = Math.min(nextAt, now + waitMs);
    }
    return nextAt;
  }

  async #isNewest([at, process]: Start): Promise<boolean> {
    const starts = (await this.#parts.cluster.requestAll("scheduler", null)) as (Start | null)[];
    return !starts.some((other) => other && (other[0] > at || (other[0] === at && other[1] > process)));
  }

  /** Starts the job of the first time that waits. Gives the state after that, and how long to leave the schedule alone. */
  async #fire(name: string, state: ScheduleState, readAt: number): Promise<[ScheduleState, number]> {
    const { game, records, clock, log, started } = this.#parts;
    const [due, ...waiting] = state.waiting as [number, ...number[]];
    const id = `${name}@${new Date(due).toISOString().slice(0, 16)}Z`;
    const fired = (job?: string): [ScheduleState, number] => [
      { ...state, waiting, last: { due, job }, problem: undefined },
      0,
    ];
    if (await records.get(id)) return fired(id);
    if (state.last?.job && (await records.get(state.last.job))?.status === "running")
      return [state, WAIT_MS.job];
    let plan: Plan;
    try {
      const work = this.#declared.get(name)!.run({ due });
      if (work === undefined) return fired();
      plan = planFiring(game, work);
    } catch (err) {
      const problem = messageOf(err).slice(0, 500);
      if (problem !== state.problem)
        log.error({ err, schedule: name, due }, "A schedule cannot fire, and waits");
      return [{ ...state, problem }, WAIT_MS.most];
    }
    // A process that was frozen must read again: the job may have run and been pruned meanwhile.
    if (clock.now() - readAt > WAIT_MS.most) return [state, 0];
    await records.add(newJob(id, plan, clock.now()));
    started(id);
    return fired(id);
  }

  /** If another process was quicker, the next tick goes on from what that has stored. */
  async #save(name: string, read: Note | undefined, state: ScheduleState): Promise<void> {
    const { store, log } = this.#parts;
    const next = { format: FORMAT, kind: SCHEDULE_NOTE, id: name, body: toBody(state) };
    if (isSame(next.body, read?.body) || !(await store.swapNote({ read, next }))) return;
    if (!isSame(state.skipped, stateOf(read)?.skipped))
      log.warn(
        { schedule: name, ...state.skipped },
        'A schedule has missed more times than "catchUp", and skips some',
      );
    if (state.isRemoved)
      log.info({ schedule: name, dropped: stateOf(read)?.waiting }, "A schedule was removed");
  }
}
