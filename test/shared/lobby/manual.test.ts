import assert from "node:assert/strict";
import { runExample } from "../../support/doc-examples.ts";
import { join, serve } from "../../support/server.ts";
import { until } from "../../support/until.ts";

describe("docs/multiplayer.md", () => {
  it("has a game in which two players meet, race and are credited", async () => {
    const { game, findRace } = await runExample("multiplayer.md", "both.ts", {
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
});
