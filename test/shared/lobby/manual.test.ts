import assert from "node:assert/strict";
import { defineGame } from "metaroom";
import { createWorld } from "metaroom/testing";
import { afterTest } from "../../support/cleanup.ts";
import { runExample } from "../../support/doc-examples.ts";
import { join, serve } from "../../support/server.ts";
import { until } from "../../support/until.ts";

describe("docs/guides/multiplayer.md", () => {
  it("has a game in which two players meet, race and are credited", async () => {
    const { game, findRace } = await runExample("guides/multiplayer.md", "both.ts", {
      "both.ts": 'export { default as game } from "./game.ts"; export * from "./find-race.ts";',
    });

    const server = await serve(game);
    const sessions = [await join(game, server), await join(game, server)];
    const [fast, slow] = await Promise.all(sessions.map(findRace));
    await until(() => fast.state.phase === "running");
    for (let step = 0; step < 3; step++) await fast.commands.step();
    await assert.rejects(slow.commands.step(), { code: "NOT_RUNNING" });
    await until(() => sessions[0]!.profile.state.wins === 1);
  });

  it("plays a match in a test world", () => runExample("guides/multiplayer.md", "play.ts"));

  it("has a turn clock that allows for a restart, and then runs out", async () => {
    const { rally, profile } = await runExample("guides/multiplayer.md", "both.ts", {
      "both.ts": 'import game from "./game.ts"; export const { profile } = game; export * from "./rally.ts";',
    });
    const world = await createWorld(defineGame({ name: "rally", profile, entities: [rally] }));
    afterTest(() => world.close());
    const ref = rally.ref("first");
    await world.entity(ref).commands.begin(["ann", "bob"]);
    const { state, commands } = await (await world.join("ann")).entity(ref).subscribe();
    await commands.hit();
    await world.advance(59_000);
    await world.restart();
    await world.advance(10_000);
    assert.deepEqual([state.loser, state.connected], ["", ["ann"]]);
    await world.advance(20_000);
    assert.equal(state.loser, "bob");
  });

  it("checks and cleans names as it says", () => runExample("guides/multiplayer.md", "names.ts"));
});
