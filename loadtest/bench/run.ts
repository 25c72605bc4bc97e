import { findProgram } from "../../test/support/needs.ts";
import { describeMachine } from "./machine.ts";
import type { Plan } from "./plan.ts";
import { meets, RESULTS_FORMAT, summarize } from "./results.ts";
import type { Measure, Results, Row, Sample } from "./results.ts";

export interface RunOptions {
  readonly plan: Plan;
  readonly rows: readonly string[];
  readonly caveats: string[];
  /** A scratch folder, and the compiled project within it. */
  readonly folder: string;
  readonly dist: string;
  readonly profileDir: string | undefined;
}

/** A reason to skip a row, or none. */
type Lack = string | false | undefined;

export const lacksMongod = (): Lack => !findProgram("mongod") && "needs mongod, on the PATH or in MONGOD";
export const lacksRedis = (): Lack =>
  !findProgram("redis") && "needs redis-server, on the PATH or in REDIS_SERVER";

/** One run of the benchmark: what is asked for, what is running, and what was found. */
export class Run {
  readonly options: RunOptions;
  readonly plan: Plan;
  readonly results: Results;
  readonly #stops: (() => Promise<void>)[] = [];

  constructor(options: RunOptions) {
    const { plan, caveats } = options;
    this.options = options;
    this.plan = plan;
    this.results = {
      format: RESULTS_FORMAT,
      date: new Date().toISOString().slice(0, 10),
      machine: describeMachine(),
      caveats,
      plan,
      seconds: 0,
      rows: [],
      measures: [],
      checks: [],
      skipped: [],
      failures: [],
    };
  }

  /** Whether a row is asked for and can run. If it only cannot, the results say so. */
  wants(row: string, ...lacks: Lack[]): boolean {
    if (!this.options.rows.includes(row)) return false;
    const reason = lacks.filter(Boolean).join("; ");
    if (reason) this.results.skipped.push({ row, reason });
    return !reason;
  }

  /** Tells the user, apart from the results. */
  say(text: string): void {
    console.error(`${process.uptime().toFixed(0).padStart(4)} s  ${text}`);
  }

  /** Takes one sample of each in turn, round after round, so that drift hits all alike. */
  async interleave<T extends { readonly name: string }>(
    contenders: readonly T[],
    take: (contender: T, round: number) => Promise<Sample>,
  ): Promise<Row[]> {
    const samples = new Map(contenders.map((contender) => [contender, [] as Sample[]]));
    for (let round = 1; round <= this.plan.rounds; round++) {
      this.say(`round ${round} of ${this.plan.rounds}`);
      // Going back and forth keeps any of them from always coming first.
      for (const contender of round % 2 ? contenders : contenders.toReversed())
        samples.get(contender)!.push(await take(contender, round));
    }
    return contenders.map((contender) => this.addRow(contender.name, samples.get(contender)!));
  }

  addRow(name: string, rounds: readonly Sample[]): Row {
    const row = summarize(name, rounds);
    this.results.rows.push(row);
    return row;
  }

  addMeasure(measure: Measure): void {
    this.results.measures.push({
      ...measure,
      ...(measure.goal && { met: meets(measure.value, measure.goal) }),
    });
  }

  /** Has `stop` called with the next `stopAll`. */
  own<T extends { stop(): Promise<void> }>(program: T): T {
    this.#stops.push(() => program.stop());
    return program;
  }

  async stopAll(): Promise<void> {
    for (const stop of this.#stops.splice(0).reverse()) await stop();
  }
}
