import { pino } from "pino";
import { Runtime, type RuntimeOptions } from "../../../server/runtime/runtime.ts";
import type { Store } from "../../../server/stores/store.ts";

/** What a scenario runs on. The benchmark gives a real store and measures; the tests only read the counts. */
export interface Stage {
  readonly store: Store;
  /** Runs the part of the scenario whose cost is of interest. */
  measure(work: () => Promise<unknown>): Promise<void>;
}

/** Does some work at one size, throws if the outcome is wrong, and gives what it has counted. */
export type Scenario = (size: number, stage: Stage) => Promise<Record<string, number>>;

export async function withRuntime<Result>(
  options: Omit<RuntimeOptions, "log">,
  work: (runtime: Runtime) => Promise<Result>,
): Promise<Result> {
  const runtime = new Runtime({ ...options, log: pino({ level: "warn" }) });
  await runtime.start();
  try {
    return await work(runtime);
  } finally {
    await runtime.stop();
  }
}
