import type { TestContext } from "node:test";
import { createWorld } from "metaroom/testing";
import config from "../game.config.json" with { type: "json" };
import backend from "../game.server.ts";
import game from "../game.ts";

export { config };

/** The whole game in this process, on a clock that the test moves. It starts on a Tuesday, with three players. */
export async function startWorld(t: TestContext, changes: Partial<typeof config> = {}) {
  const world = await createWorld(game, { backend, config: { ...config, ...changes } });
  t.after(() => world.close());
  const [ann, bob, cy] = [await world.join("ann"), await world.join("bob"), await world.join("cy")];
  await world.settle();
  return { world, ann, bob, cy };
}
