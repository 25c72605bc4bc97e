/** At rest, every tab must show the stored state. */
import { isDeepStrictEqual } from "node:util";
import { idOf } from "../../../shared/define/refs.ts";
import { stateOf } from "../world/documents.ts";
import type { World } from "../world/world.ts";
import { awaitRest } from "./rest.ts";

/**
 * A process learns of somebody else's write, such as an operator's edit, only when its own next write fails. So each
 * loaded entity that is behind the store gets one more command, from one of its subscribers.
 */
function touchStaleCopies(world: World): void {
  const { sim, fleet, database } = world;
  for (const { runtime } of fleet.servers.values()) {
    for (const { data, confirmed, publisher } of runtime.directory.all()) {
      const [subscriber] = publisher.all();
      if (!subscriber || confirmed === database.documents.get(data.id)?.revision) continue;
      sim.trace.count("loaded copies behind the store at rest");
      for (const tab of world.tabs().filter(({ player }) => player.id === subscriber.playerId)) {
        const handle = tab.handles().find(([target]) => idOf(target) === data.id);
        if (handle) tab.run(() => tab.call(handle, ["work", () => ({})]));
      }
    }
  }
}

function* differences(world: World): Generator<readonly [text: string, entity: string]> {
  for (const tab of world.tabs()) {
    for (const [target, { state }] of tab.handles()) {
      const stored = stateOf(world.database.documents.get(idOf(target))!);
      const shown = { ...state, plans: Object.fromEntries(state.plans) };
      if (isDeepStrictEqual(shown, stored)) continue;
      const text = `${tab.host.name} shows ${JSON.stringify(shown)}, and the store has ${JSON.stringify(stored)}`;
      yield [`${text} for ${idOf(target)}.`, idOf(target)];
    }
  }
}

export async function checkConvergence(world: World): Promise<void> {
  const { loop, trace } = world.sim;
  // A tab whose link has gone silent notices that within a minute.
  for (let waited = 0; waited < 120_000; waited += 1000) {
    if (differences(world).next().done) return trace.count("tabs that converged", world.tabs().length);
    if (waited % 20_000 === 0) touchStaleCopies(world);
    await loop.sleep(500);
    if (!(await awaitRest(world))) return;
  }
  for (const [text, entity] of differences(world)) trace.problem(text, entity);
}
