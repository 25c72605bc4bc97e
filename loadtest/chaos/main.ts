/** `npm run chaos`: bots trade and play on a cluster that is being broken. See docs/contributing/simulation.md. */
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { messageOf } from "../../shared/errors.ts";
import { findProgram } from "../../test/support/needs.ts";
import { numberFlag } from "../text.ts";
import { audit } from "./audit.ts";
import { startCrowd, type Crowd } from "./bots.ts";
import { releaseModules, rollOut } from "./deploy/roll-out.ts";
import { startSmiths } from "./deploy/smiths.ts";
import { FAULTS } from "./faults.ts";
import { startFleet, type Defer, type Fleet } from "./fleet.ts";
import { inSeconds, longestWait, report } from "./report.ts";
import { seeded } from "./seeded.ts";

const PROCESSES = 3;
const BOTS = 200;
const PAUSE_MS = 1500;
/** How long the cluster gets to recover before the next fault strikes anyway. */
const RECOVERY_MS = 20_000;
const USAGE = "Usage: npm run chaos -- [--seconds N] [--seed N]";

function refuse(problem: string): never {
  console.error(`${problem}\n${USAGE}`);
  process.exit(2);
}

function readOptions(): { seconds: number; seed: number } {
  try {
    const { values } = parseArgs({ options: { seconds: { type: "string" }, seed: { type: "string" } } });
    return {
      seconds: numberFlag("seconds", values.seconds, { min: 1, max: 3600, whole: true }) ?? 120,
      seed:
        numberFlag("seed", values.seed, { min: 0, max: 2 ** 32 - 1, whole: true }) ?? Date.now() % 1_000_000,
    };
  } catch (error) {
    refuse(messageOf(error));
  }
}

/** Strikes with every fault in a shuffled order, round after round. The first round is always whole. */
async function wreak(fleet: Fleet, { deeds }: Crowd, seconds: number, seed: number): Promise<void> {
  const random = seeded(`${seed} faults`);
  const began = performance.now();
  for (let round = 0; ; round++) {
    for (const { name, strike } of random.shuffle(FAULTS)) {
      await sleep(random.int(500, 1500));
      const at = performance.now() - began;
      if (round > 0 && at > seconds * 1000) return;
      const from = deeds.findIndex((deed) => deed.answeredAt === undefined);
      const first = from < 0 ? deeds.length : from;
      await strike(fleet, random);
      await fleet.database.recover();
      const deadline = performance.now() + RECOVERY_MS;
      await sleep(500);
      const struck = deeds.slice(first);
      const isOver = (): boolean =>
        fleet.isHealthy() && struck.every((deed) => deed.answeredAt !== undefined);
      while (!isOver() && performance.now() < deadline) await sleep(50);
      console.log(`${inSeconds(at).padStart(8)}  ${name}: outage ${inSeconds(longestWait(struck))}`);
    }
  }
}

const { seconds, seed } = readOptions();
if (!findProgram("mongod") || !findProgram("redis"))
  refuse("This needs mongod and redis-server: on the PATH, or in MONGOD and REDIS_SERVER.");

const undo: (() => unknown)[] = [];
let ending: Promise<never> | undefined;
/** Whatever is still starting when this runs is killed by its own exit hook. */
function end(status: number): Promise<never> {
  return (ending ??= (async () => {
    for (const step of undo.reverse()) await Promise.resolve().then(step).catch(console.error);
    process.exit(status);
  })());
}
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => void end(130));
process.on("uncaughtException", (error) => {
  if (!ending) console.error(error);
  void end(1);
});

console.log(`${PROCESSES} processes, ${BOTS} bots, --seconds ${seconds} --seed ${seed}`);
const defer: Defer = (step) => undo.push(step);
const moduleOf = releaseModules(defer);
const fleet = await startFleet({ size: PROCESSES, seed, game: moduleOf(1) }, defer);
const crowd = await startCrowd({ urls: [fleet.url], size: BOTS, seed, pauseMs: PAUSE_MS });
await wreak(fleet, crowd, seconds, seed);
const smiths = await startSmiths(fleet.url, seed);
await rollOut(fleet, smiths, moduleOf);
const { database, provider, crashes } = fleet;
const result = await audit({ ...crowd, smiths }, database.uri, provider.ledger);
await database.recover();
const { lines, passed } = report({ ...result, ...database.counts(), crashes });
console.log(`\n${lines.join("\n")}`);
console.log(passed ? "\nPassed." : `\nFAILED. The same faults again: --seconds ${seconds} --seed ${seed}`);
await end(passed ? 0 : 1);
