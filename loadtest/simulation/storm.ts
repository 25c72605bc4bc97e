/** The first part of an episode, in which calls are made while faults strike. */
import { MISHAPS, type Mishap } from "./core/simulation.ts";
import { gatherCrowd } from "./crowd.ts";
import { FAULTS } from "./faults.ts";
import type { Target } from "./game/game.ts";
import { chooseCall, chooseInRush, type Choice } from "./game/workload.ts";
import type { World } from "./world/world.ts";

export interface Plan {
  /** How many calls are attempted. One that finds no tab ready for it is not made. */
  readonly calls: number;
  /** The share of all kinds of fault that the episode has. A rare path is reached more often if few others fail. */
  readonly variety: number;
  readonly hasCrowd: boolean;
  /** Calls come by the hundred in one tick, and most are plain ones. That fills frames, batches and outboxes. */
  readonly isRush: boolean;
}

/** A player who waits for this many answers stops clicking. Each rebase runs all pending commands again. */
const MOST_PENDING = 24;

/** Calls in one tick, from one tab or from server code. */
function burst(world: World, calls: number, isRush: boolean): void {
  const { sim } = world;
  const { random } = sim;
  const tabs = world.tabs(world.players).filter(({ session }) => session && session.pending < MOST_PENDING);
  const receiver = isRush && random.chance(0.15) ? random.pick(world.targets) : undefined;
  const chooseFor = (on: Target): Choice =>
    isRush ? chooseInRush(sim, receiver) : chooseCall(sim, world, on);
  if (random.chance(isRush ? 0.02 : 0.08)) {
    const target = random.pick(world.targets);
    for (let count = 0; count < calls; count++) world.callFromServer(target, chooseFor(target));
    return;
  }
  if (tabs.length === 0) return;
  const tab = random.pick(tabs);
  tab.run(() => {
    for (let count = 0; count < calls; count++) {
      const handle = isRush || random.chance(0.7) ? tab.handles()[0]! : tab.handles().at(-1)!;
      tab.call(handle, chooseFor(handle[0]));
    }
  });
}

export async function storm(world: World, { calls, variety, hasCrowd, isRush }: Plan): Promise<void> {
  const { sim, durationMs, players, operator } = world;
  const { loop, random } = sim;
  // Calls and faults gather around a few moments, or they would hardly ever meet in a long episode.
  const moments = Array.from({ length: 12 }, () => random.int(0, Math.max(0, durationMs - 3000)));
  const sometime = (work: () => void): void =>
    void loop.after(
      random.chance(0.8) ? random.pick(moments) + random.int(0, 3000) : random.int(0, durationMs),
      work,
    );

  const harshness = random.pick([0.2, 0.5, 1, 2]);
  for (const [mishap, rate] of Object.entries(MISHAPS))
    if (random.chance(variety)) sim.rates.set(mishap as Mishap, rate * harshness);
  for (const [name, strike] of Object.entries(FAULTS)) {
    for (let count = random.chance(variety) ? sim.span(1, 6) : 0; count > 0; count--) {
      sometime(() => {
        const where = strike(world);
        if (where) sim.fault(name, where);
      });
    }
  }
  // The last player comes late, so that gold is sent to a profile that does not exist yet.
  for (const player of players) player.openTab(player === players.at(-1) ? random.int(0, durationMs) : 0);
  for (let left = calls; left > 0;) {
    const size = Math.min(left, isRush ? random.int(50, 300) : sim.span(1, 8));
    sometime(() => burst(world, size, isRush));
    left -= size;
  }
  for (let count = random.int(0, 12); count > 0; count--) sometime(() => operator.review());

  await Promise.all([hasCrowd && gatherCrowd(world), loop.sleep(durationMs + 1)]);
  sim.stopFaults();
}
