/** Games that were going on when a release's example games were stopped, played on with today's. */
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join as joinPath } from "node:path";
import { match } from "../../games/connect-four/entities/match.ts";
import connectFour from "../../games/connect-four/game.ts";
import backend from "../../games/expedition/game.server.ts";
import expedition from "../../games/expedition/game.ts";
import { table } from "../../games/the-fool/entities/table.ts";
import theFool from "../../games/the-fool/game.ts";
import { tempDir } from "../support/cleanup.ts";
import { HOUR } from "../support/clocks.ts";
import { writeFiles } from "../support/files.ts";
import { join, serve } from "../support/server.ts";
import { forEachRelease, outputOf } from "./support/project.ts";

const DEVICES = ["a".repeat(16), "b".repeat(16)];

/** Seats both players at a match of the type. It leaves their handles in `views`. */
const meetAt = (type) => `
  const { lobby } = await import("./entities/lobby.ts");
  const [host, guest] = await Promise.all(sessions.map((session) => session.entity(lobby.ref()).subscribe()));
  await guest.commands.joinTable({ table: await host.commands.openTable({ seats: 2 }) });
  const key = await new Promise((found) => watchPlace(sessions[0], host, ({ match }) => match && found(match)));
  const ref = (await import("./entities/${type}.ts")).${type}.ref(key);
  const views = await Promise.all(sessions.map((session) => session.entity(ref).subscribe()));
  while (!views.every(({ state }) => state.deadline > 0)) await new Promise((resume) => setTimeout(resume, 10));`;

forEachRelease("what its example games stored", (projects) => {
  /** Runs the script on the release's game. Gives what it returned, and its two players on today's game. */
  async function upgrade(folder, options, script) {
    const { release } = projects;
    const { game, backend, config = {} } = options;
    cpSync(joinPath(release.checkout, "games", folder), joinPath(release.folder, folder), {
      recursive: true,
    });
    writeFiles(release.folder, {
      [`${folder}/begin.js`]: `import { connect } from "metaroom/client";
        import { watchPlace } from "metaroom/lobby";
        import { startServer } from "metaroom/server";
        import game from "./game.ts";
        ${backend ? 'import backend from "./game.server.ts";' : "const backend = {};"}
        const server = await startServer({ game, backend, port: 0, logLevel: "silent", config: ${JSON.stringify(config)} });
        const sessions = await Promise.all(
          ${JSON.stringify(DEVICES)}.map((deviceKey) => connect(game, { url: server.url, deviceKey, timeoutMs: 45_000 })),
        );
        console.log("Result:", JSON.stringify(await (async () => { ${script} })()));
        await server.close();
        process.exit(0);`,
    });
    const dataDir = tempDir();
    const output = await outputOf(
      release.node(["--import", "tsx", `${folder}/begin.js`], { DATA_DIR: dataDir }),
    );
    const server = await serve(game, { dataDir, ...options });
    const sessions = await Promise.all(DEVICES.map((deviceKey) => join(game, server, { deviceKey })));
    return { sessions, ...JSON.parse(/^Result: (.*)/m.exec(output)[1]) };
  }

  it("lets a match of Connect Four go on", async () => {
    const { sessions, key } = await upgrade(
      "connect-four",
      { game: connectFour, config: { turnSeconds: 3600, arrivalSeconds: 3600 } },
      `${meetAt("match")}
      const red = sessions.findIndex(({ playerId }) => playerId === views[0].state.seats[0].id);
      await views[red].commands.dropDisc({ column: 3 });
      return { key };`,
    );
    const views = await Promise.all(sessions.map((session) => session.entity(match.ref(key)).subscribe()));
    const { state, commands } = views[sessions[0].playerId === views[0].state.seats[1].id ? 0 : 1];
    await commands.dropDisc({ column: 3 });
    assert.deepEqual([state.board.filter(Boolean).sort(), state.turn], [[1, 2], 0]);
  });

  it("lets a game of The Fool go on", async () => {
    const { sessions, key, turn, hand } = await upgrade(
      "the-fool",
      { game: theFool, config: { turnMs: HOUR, arrivalMs: HOUR } },
      `${meetAt("table")}
      const { turn } = views[0].state;
      return { key, turn, hand: views[turn].state.seats[turn].hand };`,
    );
    const { state, commands } = await sessions[turn].entity(table.ref(key)).subscribe();
    await commands.play({ card: hand[0] });
    assert.deepEqual([state.seats[turn].hand, state.pairs[0].attack], [hand.slice(1), hand[0]]);
  });

  it("keeps an explorer's supplies, and lets her choose a name", async () => {
    const { sessions, money } = await upgrade(
      "expedition",
      { game: expedition, backend },
      `await sessions[0].profile.commands.buyEnergy({ energy: 10 });
      return { money: sessions[0].profile.state.money };`,
    );
    const { state, commands } = sessions[0].profile;
    await commands.rename({ name: "Ann" });
    assert.deepEqual([money, state.money, state.energy, state.name], [80, 80, 60, "Ann"]);
  });
});
