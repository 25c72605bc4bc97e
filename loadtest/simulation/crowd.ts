/** Hundreds of players on one entity, whose answers are lost all at once. */
import type { Target } from "./game/game.ts";
import { Player } from "./world/player.ts";
import type { World } from "./world/world.ts";

const HALL: Target = { type: "hall", key: "hall" };

/** All call a command in one moment, and the hall's owner ends while they wait. Resolves once it has been struck. */
export async function gatherCrowd(world: World): Promise<void> {
  const { sim, fleet, crowd, database } = world;
  const size = sim.random.int(320, 400);
  sim.fault("crowd", `${size} players`);
  for (let index = 0; index < size; index++) {
    crowd.push(new Player(world, { id: `fan${index}`, shared: HALL, hasStorage: false, isSteady: true }));
    crowd.at(-1)!.openTab(sim.random.int(0, 500));
  }
  const hasGathered = (): boolean => world.tabs(crowd).filter(({ isOnline }) => isOnline).length > size * 0.9;
  for (let waited = 0; waited < 60_000 && !hasGathered(); waited += 200) await sim.loop.sleep(200);

  const tabs = world.tabs(crowd).filter(({ shared }) => shared);
  for (const tab of tabs) tab.run(() => tab.call([HALL, tab.shared!], ["work", () => ({})]));
  // They go offline before any answer can reach them, so each has to learn its outcome from its row.
  await sim.loop.sleep(1);
  for (const tab of tabs) tab.run(() => (tab.session!.network.offline = true));
  await sim.loop.sleep(1000);
  sim.trace.note(
    `the hall has ${Object.keys(database.documents.get("hall:hall")?.clients ?? {}).length} rows`,
  );
  const owner = fleet.servers.get(fleet.registry.owners.get("hall:hall")?.processId ?? "");
  if (owner) fleet.restart(owner);
  for (const tab of tabs)
    sim.loop.after(sim.random.int(0, 500), () => (tab.session!.network.offline = false), tab.host);
}
