import type { Stage } from "../../loadtest/bench/costs/scenario.ts";
import { memoryStore } from "../../server/stores/memory.ts";

/** Runs one of the benchmark's scenarios for its counts alone. */
export const stage = (): Stage => ({ store: memoryStore(), measure: async (work) => void (await work()) });
