import { findProgram } from "../../test/support/needs.ts";
import { describeMachine, openFileLimit } from "./machine.ts";
import type { Plan } from "./plan.ts";
import { measureLine, rowLine } from "./report/tables.ts";
import { meets, RESULTS_FORMAT, summarize } from "./results.ts";
import type { Measure, Results, Row, Sample } from "./results.ts";

export interface RunOptions {
  readonly plan: Plan;
  readonly rows: readonly string[];
  readonly command: string;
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

const SPARE_FILES = 1000;

export function lacksFiles(sockets: number): Lack {
  const files = sockets + SPARE_FILES;
  return openFileLimit() < files && `needs ${files} open files: raise ulimit -n`;
}

/** One run of the benchmark: what is asked for, what is running, and what was found. */
export class Run {
  readonly options: RunOptions;
  readonly plan: Plan;
  readonly results: Results;
  readonly #stops: (() => Promise<void>)[] = [];

  constructor(options: RunOptions) {
    const { plan, command, caveats } = options;
    this.options = options;
    this.plan = plan;
    this.results = {
      format: RESULTS_FORMAT,
      date: new Date().toISOString().slice(0, 10),
      machine: describeMachine(),
      command,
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
    if (!reason) return true;
    this.results.skipped.push({ row, reason });
    this.say(`${row}: skipped, since it ${reason}`);
    return false;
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
      // Going back and forth keeps any of them from always coming first.
      for (const contender of round % 2 ? contenders : contenders.toReversed())
        samples.get(contender)!.push(await take(contender, round));
    }
    return contenders.map((contender) => this.addRow(contender.name, samples.get(contender)!));
  }

  addRow(name: string, rounds: readonly Sample[]): Row {
    const row = summarize(name, rounds);
    this.results.rows.push(row);
    this.say(rowLine(row));
    return row;
  }

  addMeasure(measure: Measure): void {
    const judged = { ...measure, ...(measure.goal && { met: meets(measure.value, measure.goal) }) };
    this.results.measures.push(judged);
    this.say(measureLine(judged));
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
