import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { leaderboard } from "../../games/connect-four/entities/leaderboard.ts";
import backend from "../../games/connect-four/game.server.ts";
import game from "../../games/connect-four/game.ts";
import { tempDir } from "../support/cleanup.ts";
import { writeFiles } from "../support/files.ts";
import { serve } from "../support/server.ts";
import { until } from "../support/until.ts";
import { forEachRelease, outputOf } from "./support/project.ts";

const PRELUDE = `import { connect } from "metaroom/client";
import { startServer } from "metaroom/server";
import { leaderboard } from "./connect-four/entities/leaderboard.ts";
import game from "./connect-four/game.ts";
const enter = (url, name) => connect(game, { url, deviceKey: name.repeat(16), timeoutMs: 45_000 });`;

const SCRIPTS = {
  "win.js": `${PRELUDE}
    const server = await startServer({ game, port: 0, logLevel: "silent" });
    for (const [name, points] of [["Ann", 5], ["Bob", 9], ["\\u3164", 1]]) {
      const session = await enter(server.url, name);
      await session.profile.commands.rename({ name });
      await server.entity(game.profile.ref(session.playerId)).commands.matchEnded({ match: "m", outcome: "won", points });
    }
    while ((await server.entity(leaderboard.ref()).read())?.entries.size !== 3) await new Promise(setImmediate);
    await server.close();
    process.exit(0);`,
};

forEachRelease("Connect Four's leaderboard", (projects) => {
  it("is filled into the index from the stored profiles, and its old entity still opens and forgets", async () => {
    const { release } = projects;
    cpSync(join(release.checkout, "games/connect-four"), join(release.folder, "connect-four"), {
      recursive: true,
    });
    writeFiles(release.folder, SCRIPTS);
    const dataDir = tempDir();
    await outputOf(release.node(["--import", "tsx", "win.js"], { DATA_DIR: dataDir }));

    const server = await serve(game, { dataDir, backend });
    const read = (index, options?) =>
      server
        .index(game.profile, index)
        .list(options)
        .catch((error) => assert.equal(error.code, "INDEX_NOT_READY"));
    const { rows } = await until(() => read("rating"));
    assert.deepEqual(
      rows.map(({ rank, value, row }) => [rank, value, row.name]),
      [
        [1, 1209, "Bob"],
        [2, 1205, "Ann"],
        [3, 1201, `Guest ${rows[2].key.slice(-4).toUpperCase()}`],
      ],
    );
    assert.equal((await until(() => read("name", { value: "ann" }))).rows[0].key, rows[1].key);
    assert.equal((await server.entity(leaderboard.ref()).read()).entries.size, 3);
    await server.erasePlayer(rows[0].key);
    const { entries } = await server.entity(leaderboard.ref()).read();
    assert.deepEqual([...entries.keys()], [rows[1].key, rows[2].key].sort());
  });
});
