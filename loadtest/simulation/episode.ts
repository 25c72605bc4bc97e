/** One episode: a new world, a storm of calls and faults, the calm after it, and the checks. */
import { format } from "node:util";
import { checkCalls } from "./checks/calls.ts";
import { checkConvergence } from "./checks/convergence.ts";
import { checkDeliveries } from "./checks/deliveries.ts";
import { readEvidence } from "./checks/evidence.ts";
import { checkLetters } from "./checks/letters.ts";
import { checkMoney } from "./checks/money.ts";
import { checkOrder } from "./checks/order.ts";
import { awaitRest } from "./checks/rest.ts";
import { START_TIME } from "./core/event-loop.ts";
import { LATEST_MS, Simulation } from "./core/simulation.ts";
import type { Trace } from "./core/trace.ts";
import { clearBooks } from "./game/book.ts";
import { storm, type Plan } from "./storm.ts";
import { World } from "./world/world.ts";

export interface EpisodeResult {
  readonly trace: Trace;
  readonly calls: number;
}

/** The first two episodes of every seed are small, and may have every kind of fault. The third has a crowd. */
function planOf({ random }: Simulation, episode: number): Plan & { readonly durationMs: number } {
  const usual = { variety: random.pick([0.15, 0.3, 0.5, 0.8]), hasCrowd: false, isRush: false };
  if (episode <= 2) return { ...usual, calls: 400, variety: 1, durationMs: 60_000 };
  if (episode % 50 === 3) return { ...usual, calls: 20, variety: 0.1, hasCrowd: true, durationMs: 2000 };
  if (episode % 4 === 0) return { ...usual, calls: 25_000, isRush: true, durationMs: 60_000 };
  // A message is given up after two minutes if its receiver is broken, and after fifty if it is out of reach.
  const seconds = random.chance(0.02) ? 4500 : random.pick([5, 20, 60, 60, 400, 400]);
  return { ...usual, calls: random.int(300, 1200), durationMs: seconds * 1000 };
}

async function play(world: World, plan: Plan): Promise<void> {
  const { sim, operator } = world;
  await storm(world, plan);
  if (!(await awaitRest(world))) return;
  await checkConvergence(world);
  for (const tab of world.tabs()) tab.kill();
  // Running every letter once more shows whether one of them holds gold that has also gone another way.
  operator.list(Infinity, (letters) => letters.forEach(({ id }) => operator.decide(id, "retry")));
  await sim.loop.sleep(LATEST_MS);
  if (!(await awaitRest(world))) return;
  const evidence = readEvidence(world);
  for (const check of [checkCalls, checkDeliveries, checkOrder, checkMoney, checkLetters])
    await check(evidence);
}

export async function runEpisode(seed: number, episode: number): Promise<EpisodeResult> {
  clearBooks();
  const sim = new Simulation(seed, episode);
  const { loop, trace } = sim;
  const plan = planOf(sim, episode);
  const world = new World(sim, plan.durationMs);
  let isOver = false;
  const onThrow = (error: unknown): void => {
    trace.problem(`Nothing caught ${error instanceof Error ? error.stack : error}`);
    isOver = true;
  };
  // The SDK warns of errors that a page does not listen for yet, and reports a listener that throws.
  const { warn, error } = console;
  console.warn = (text: string) => trace.note(`warns ${text}`);
  console.error = (...parts: unknown[]) =>
    trace.problem(`${loop.current.name} printed an error: ${format(...parts)}`, loop.current.name);
  process.on("uncaughtException", onThrow);
  void play(world, plan).then(() => (isOver = true), onThrow);
  await loop.run(() => isOver);
  process.off("uncaughtException", onThrow);
  Object.assign(console, { warn, error });
  trace.count("events", loop.eventsRun);
  trace.count("simulated seconds", Math.round((loop.now - START_TIME) / 1000));
  return { trace, calls: world.ledger.calls.size };
}
