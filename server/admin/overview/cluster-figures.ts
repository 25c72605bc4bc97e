/**
 * The whole cluster's figures. Every process adds up the steps of all, and a new one starts from the sums of the
 * oldest. So the charts outlast a crash and a rolling deploy, and need neither the store nor Redis to keep them.
 */
import { setTimeout as sleep } from "node:timers/promises";
import type { Runtime } from "../../runtime/runtime.ts";
import type { ProcessStatus } from "../shapes.ts";
import { Recorder, type RecorderParts } from "./recorder.ts";
import { addStep, STEP_MS, Steps, STEPS_KEPT, stepTimeOf, type Step } from "./steps.ts";

export type FiguresParts = RecorderParts & Pick<Runtime, "cluster">;

/** What a process says of its health when an operator asks. */
export type Health = Required<Pick<ProcessStatus, "build" | "store" | "redis">> & {
  readonly configProblems: number;
};

export type Pulse = Partial<Health> & {
  readonly id: string;
  readonly startedAt: number;
  readonly players: number;
  /** The time of its latest step that has ended. */
  readonly lastStep: number;
};

type Known = {
  /** Its steps up to this one are in the sums. */
  counted: number;
  heardAt: number;
  /** It has stopped in good order, so nobody misses it. */
  hasLeft?: true;
};

type Sums = { readonly steps: Step[]; readonly known: [id: string, known: Known][] };
type Farewell = { readonly id: string; readonly steps: Step[] };

/** How long other processes are waited for. One that stands still must not hold up the page that shows it. */
const WAIT_MS = { answers: 2500, farewell: 500 };
/** How long a process that went without a word is missed. */
const MISSED_MS = 300_000;

export function within<T>(ms: number, work: Promise<T>): Promise<T | undefined> {
  return Promise.race([work, sleep(ms, undefined, { ref: false })]);
}

export class ClusterFigures {
  sums = new Steps();
  readonly #parts: FiguresParts;
  readonly #recorder: Recorder;
  readonly #health: () => Promise<Health>;
  readonly #startedAt: number;
  #known = new Map<string, Known>();
  /** Whether it has taken over the sums of an older process. */
  #hasInherited = false;

  constructor(parts: FiguresParts, health: () => Promise<Health>) {
    const { cluster, clock } = (this.#parts = parts);
    const recorder = (this.#recorder = new Recorder(parts));
    this.#health = health;
    this.#startedAt = clock.now();
    cluster.serve("admin.pulse", (withHealth) => this.#pulse(withHealth === true));
    cluster.serve("admin.steps", async (after) => recorder.steps.between(after as number, this.#lastStep));
    cluster.serve("admin.sums", async () =>
      structuredClone({ steps: this.sums.between(0, Infinity), known: [...this.#known] }),
    );
    cluster.serve("admin.farewell", async (params) => {
      const { id, steps } = params as Farewell;
      this.#add(id, 0, steps);
      this.#knownOf(id).hasLeft = true;
      return null;
    });
  }

  /** Brings the sums up to date, and gives the word of each process that answered in time. */
  async gather(withHealth: boolean): Promise<Pulse[]> {
    const { cluster } = this.#parts;
    const pulses: Pulse[] = [];
    const updates: Promise<void>[] = [];
    const hear = (pulse: Pulse): void => {
      pulses.push(pulse);
      // What could not be fetched now is fetched the next time.
      updates.push(this.#follow(pulse).catch(() => {}));
    };
    // Asking all begins with a question to Redis, and this process must be heard also when that hangs.
    const own = this.#pulse(withHealth).then(hear);
    const others = cluster.requestAll("admin.pulse", withHealth, (answer) => {
      if ((answer as Pulse).id !== cluster.processId) hear(answer as Pulse);
    });
    await within(
      WAIT_MS.answers,
      Promise.all([own, others]).then(() => Promise.all(updates)),
    );
    await own;
    this.#forgetOld();
    await within(
      WAIT_MS.answers,
      this.#inherit(pulses).catch(() => {}),
    );
    return [...pulses];
  }

  /** The processes that were running a short while ago, have not said that they stop, and are not among these. */
  missing(pulses: readonly Pulse[]): string[] {
    const since = this.#parts.clock.now() - MISSED_MS;
    return [...this.#known]
      .filter(
        ([id, { heardAt, hasLeft }]) =>
          !hasLeft && heardAt > since && !pulses.some((pulse) => pulse.id === id),
      )
      .map(([id]) => id);
  }

  /** Hands the other processes the steps that they may not have fetched yet. */
  async leave(): Promise<void> {
    const { cluster } = this.#parts;
    // Its players are counted where they have gone.
    this.#recorder.countPlayers();
    const farewell: Farewell = { id: cluster.processId, steps: this.#recorder.steps.between(0, Infinity) };
    await within(WAIT_MS.farewell, cluster.requestAll("admin.farewell", farewell));
  }

  get #lastStep(): number {
    return stepTimeOf(this.#parts.clock.now()) - STEP_MS;
  }

  async #pulse(withHealth: boolean): Promise<Pulse> {
    return {
      ...(withHealth && (await this.#health())),
      id: this.#parts.cluster.processId,
      startedAt: this.#startedAt,
      players: this.#recorder.countPlayers(),
      lastStep: this.#lastStep,
    };
  }

  async #follow({ id, lastStep }: Pulse): Promise<void> {
    const known = this.#knownOf(id);
    known.heardAt = this.#parts.clock.now();
    // Its clock was ahead and has been put right.
    if (known.counted > lastStep + STEP_MS && !known.hasLeft) known.counted = lastStep;
    const after = known.counted;
    if (lastStep > after)
      this.#add(id, after, (await this.#parts.cluster.request(id, "admin.steps", after)) as Step[]);
  }

  /** Adds a process's steps that come after a time. Steps may come twice, and count once. */
  #add(id: string, after: number, steps: readonly Step[]): void {
    const known = this.#knownOf(id);
    const { counted } = known;
    // The sums were replaced meanwhile, and these would leave a gap.
    if (after > counted) return;
    for (const step of steps.filter(({ time }) => time > counted)) {
      addStep(this.sums.open(step.time, this.#parts.clock.now()), step);
      known.counted = Math.max(known.counted, step.time);
    }
  }

  /** The sums are replaced together with the record of what is in them, so nothing counts twice. */
  async #inherit(pulses: readonly Pulse[]): Promise<void> {
    const { cluster, clock } = this.#parts;
    const [oldest] = pulses.toSorted((a, b) => a.startedAt - b.startedAt);
    if (this.#hasInherited || !oldest || oldest.startedAt >= this.#startedAt) return;
    const { steps, known } = (await cluster.request(oldest.id, "admin.sums", null)) as Sums;
    this.#hasInherited = true;
    this.#known = new Map(known);
    this.sums = new Steps();
    for (const step of steps) addStep(this.sums.open(step.time, clock.now()), step);
    await Promise.all(pulses.map((pulse) => this.#follow(pulse)));
  }

  #knownOf(id: string): Known {
    if (!this.#known.has(id)) this.#known.set(id, { counted: 0, heardAt: this.#parts.clock.now() });
    return this.#known.get(id)!;
  }

  /** By then none of its steps that were counted is kept. */
  #forgetOld(): void {
    const since = this.#parts.clock.now() - (STEPS_KEPT + 3) * STEP_MS;
    for (const [id, { heardAt }] of this.#known) if (heardAt < since) this.#known.delete(id);
  }
}
