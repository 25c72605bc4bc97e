/** The figures of ten seconds. Those of several processes add up, which percentiles would not, so latencies are counted in buckets. */

export const STEP_MS = 10_000;
/** An hour. */
export const STEPS_KEPT = 360;

const COUNTS = ["players", "commands", "faults", "desyncs", "deadLetters"] as const;
/** Each bucket ends a fifth later than the one before, from half a millisecond to about a minute. */
const BUCKETS = { firstMs: 0.5, perDoubling: 4, last: 68 };

export type Step = Record<(typeof COUNTS)[number], number> & {
  /** Its start, a multiple of `STEP_MS`. */
  readonly time: number;
  /** Commands by bucket. Empty buckets are left out. */
  readonly latencies: Record<number, number>;
};

export const stepTimeOf = (time: number): number => Math.floor(time / STEP_MS) * STEP_MS;

export function emptyStep(time: number): Step {
  return { time, players: 0, commands: 0, faults: 0, desyncs: 0, deadLetters: 0, latencies: {} };
}

export function countCommand(step: Step, ms: number): void {
  const { firstMs, perDoubling, last } = BUCKETS;
  const bucket = Math.min(Math.max(0, Math.round(Math.log2(ms / firstMs) * perDoubling)), last);
  step.latencies[bucket] = (step.latencies[bucket] ?? 0) + 1;
  step.commands++;
}

/** Changes and gives `sum`. */
export function addStep(sum: Step, step: Step): Step {
  for (const name of COUNTS) sum[name] += step[name];
  for (const [bucket, count] of Object.entries(step.latencies))
    sum.latencies[+bucket] = (sum.latencies[+bucket] ?? 0) + count;
  return sum;
}

/** The milliseconds within which this share of the commands was answered, to within a tenth. */
export function latencyOf({ commands, latencies }: Step, share: number): number | null {
  let counted = 0;
  // Keys that are whole numbers come in rising order.
  for (const [bucket, count] of Object.entries(latencies))
    if ((counted += count) >= commands * share)
      return Number((BUCKETS.firstMs * 2 ** (+bucket / BUCKETS.perDoubling)).toPrecision(3));
  return null;
}

/** Steps by their time. It holds none that is more than an hour from now, whatever a clock does. */
export class Steps {
  readonly #byTime = new Map<number, Step>();

  get(time: number): Step | undefined {
    return this.#byTime.get(time);
  }

  /** The step of this time, which is made if need be. */
  open(time: number, now: number): Step {
    let step = this.#byTime.get(time);
    if (step) return step;
    this.#byTime.set(time, (step = emptyStep(time)));
    for (const kept of this.#byTime.keys())
      if (Math.abs(kept - now) > (STEPS_KEPT + 2) * STEP_MS) this.#byTime.delete(kept);
    return step;
  }

  /** Those after the one time, up to and with the other. */
  between(after: number, last: number): Step[] {
    return [...this.#byTime.values()].filter(({ time }) => time > after && time <= last);
  }
}
