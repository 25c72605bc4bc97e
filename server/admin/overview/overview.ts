/** The answer to `GET overview`. It comes in time also when the store, Redis or another process does not answer. */
import { storePing } from "../../http/health.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { countLetters } from "../dead-letter-routes.ts";
import type { Overview, ProcessStatus, Series } from "../shapes.ts";
import { ClusterFigures, within, type FiguresParts, type Pulse } from "./cluster-figures.ts";
import { latencyOf, STEP_MS, STEPS_KEPT, stepTimeOf, type Step } from "./steps.ts";
import { warningsOf, type Backlog } from "./warnings.ts";

type RuntimeParts = FiguresParts &
  Pick<Runtime, "store" | "committer" | "rules" | "server" | "eraser" | "log">;

export interface OverviewOptions {
  readonly usesRedis: boolean;
  configProblems(): number;
}

const BACKLOG_MS = 2500;
/** How many running jobs, finished jobs and erasures are looked at. */
const LOOKED_AT = 100;

function seriesOf(times: number[], steps: readonly (Step | undefined)[]): Series {
  const each = (read: (step: Step) => number | null): (number | null)[] =>
    steps.map((step) => (step ? read(step) : null));
  return {
    stepMs: STEP_MS,
    times,
    players: each(({ players }) => players),
    commandsPerSecond: each(({ commands }) => commands / (STEP_MS / 1000)),
    medianMs: each((step) => latencyOf(step, 0.5)),
    p99Ms: each((step) => latencyOf(step, 0.99)),
    errors: each(({ faults, desyncs }) => faults + desyncs),
    deadLetters: each(({ deadLetters }) => deadLetters),
  };
}

function statusOf({ lastStep: _lastStep, configProblems: _problems, ...status }: Pulse): ProcessStatus {
  return { ...status, answered: true };
}

export class ClusterOverview {
  readonly #runtime: RuntimeParts;
  readonly #figures: ClusterFigures;
  /** Requests that overlap share it, so that they do not pile up on a store that hangs. */
  #backlog: Promise<Backlog | undefined> | undefined;

  constructor(runtime: RuntimeParts, { usesRedis, configProblems }: OverviewOptions) {
    this.#runtime = runtime;
    const ping = storePing(runtime.store);
    this.#figures = new ClusterFigures(runtime, async () => ({
      build: runtime.rules.build,
      store: !(await ping()) ? "down" : runtime.committer.isStalled ? "stalled" : "ok",
      redis: !usesRedis ? "unused" : runtime.cluster.holdsLease() ? "ok" : "down",
      configProblems: configProblems(),
    }));
  }

  /** Call it at least once in each step. */
  async refresh(): Promise<void> {
    await this.#figures.gather(false);
  }

  leave(): Promise<void> {
    return this.#figures.leave();
  }

  async read(): Promise<Overview> {
    const now = this.#runtime.clock.now();
    this.#backlog ??= this.#readBacklog().finally(() => (this.#backlog = undefined));
    const [pulses, backlog] = await Promise.all([
      this.#figures.gather(true),
      within(BACKLOG_MS, this.#backlog),
    ]);
    const missing = this.#figures.missing(pulses);
    // A step that has not ended on every process would look like a drop.
    const ended = stepTimeOf(now) - STEP_MS;
    const last = pulses.some(({ lastStep }) => lastStep < ended) ? ended - STEP_MS : ended;
    const times = Array.from({ length: STEPS_KEPT }, (_, index) => last - (STEPS_KEPT - 1 - index) * STEP_MS);
    const steps = times.map((time) => this.#figures.sums.get(time));
    return {
      at: now,
      series: seriesOf(times, steps),
      processes: [
        ...pulses.toSorted((a, b) => a.startedAt - b.startedAt).map(statusOf),
        ...missing.map((id) => ({ id, answered: false })),
      ],
      deadLetters: backlog?.deadLetters ?? null,
      warnings: warningsOf({ now, pulses, missing, steps, backlog }),
    };
  }

  async #readBacklog(): Promise<Backlog | undefined> {
    const { store, server, eraser, log } = this.#runtime;
    try {
      const [deadLetters, erasures, ...jobs] = await Promise.all([
        countLetters(store),
        eraser.list({ limit: LOOKED_AT }),
        server.jobs.list({ status: "running", limit: LOOKED_AT }),
        server.jobs.list({ status: "done", limit: LOOKED_AT }),
      ]);
      const failedErasures = erasures.filter(({ failure }) => failure).length;
      return { deadLetters, jobs: jobs.flatMap(({ rows }) => rows), failedErasures };
    } catch (err) {
      log.warn({ err }, "The overview could not read the store");
      return undefined;
    }
  }
}
