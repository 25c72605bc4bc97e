/** The measured process of the cost rows. It runs one scenario at one size, on the embedded store and with no sockets. */
import { Session } from "node:inspector/promises";
import { openStore } from "../../../server/stores/open.ts";
import { expose } from "../probe.ts";
import { bigSender } from "./big-sender.ts";
import { guildOnline } from "./guild.ts";
import { offlineCommands } from "./offline.ts";
import { overdueReminders } from "./overdue.ts";

const SCENARIOS = {
  guild: guildOnline,
  "big-sender": bigSender,
  overdue: overdueReminders,
  offline: offlineCommands,
};

export type ScenarioName = keyof typeof SCENARIOS;

const inspector = new Session();
inspector.connect();

async function liveHeap(): Promise<number> {
  await inspector.post("HeapProfiler.collectGarbage");
  return process.memoryUsage().heapUsed;
}

const costs = {
  /** Gives the scenario's counts, with the `cpuMs` that it took and the `heapKb` that it left in use. */
  async run(name: ScenarioName, size: number): Promise<Record<string, number>> {
    const store = await openStore({ game: `size${size}`, dataDir: process.cwd() });
    const used = { cpuMs: 0, heapKb: 0 };
    async function measure(work: () => Promise<unknown>): Promise<void> {
      const [heap, cpu] = [await liveHeap(), process.cpuUsage()];
      await work();
      const { user, system } = process.cpuUsage(cpu);
      used.cpuMs = (user + system) / 1000;
      used.heapKb = ((await liveHeap()) - heap) / 1000;
    }
    const counts = await SCENARIOS[name](size, { store, measure });
    await store.close();
    return { ...counts, ...used };
  },
};

export type Costs = typeof costs;

expose(costs);
process.send!("ready");
