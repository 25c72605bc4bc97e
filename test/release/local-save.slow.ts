import assert from "node:assert/strict";
import { join } from "node:path";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { until } from "../support/until.ts";
import { plain } from "./game/play.js";
import { forEachRelease } from "./support/project.ts";
import { RELEASE_CLOCK } from "./support/stored-game.ts";

forEachRelease("a file that its metaroom/local saved", (projects) => {
  it("opens whole, with the same player, the reminders, and each message applied once", async () => {
    const file = join(tempDir(), "game.save");
    const writer = projects.release.node(["save-locally.js", file], { ...RELEASE_CLOCK, GATE: "shut" });
    const saved = JSON.parse((await writer.printed(/^Saved (.*)\n/m))[1]);
    await writer.end("SIGKILL");
    assert.deepEqual(saved.mail, ["first"]);

    const { startLocal, game, backend, journal } = await projects.today.import("sdk.js");
    // The second opening reads what today's engine has made of the file.
    for (let opening = 0; opening < 2; opening++) {
      const engine = await startLocal(game, { backend, save: { file } });
      afterTest(() => engine.close());
      const session = await engine.connect();
      assert.equal(session.playerId, saved.playerId);
      assert.deepEqual(plain(session.profile.state), saved.state);
      const mail = await session.entity(journal.ref("mail")).subscribe();
      const diary = await session.entity(journal.ref("diary")).subscribe();
      await until(() => mail.state.lines.includes("third") && diary.state.lines.includes("soon"));
      assert.deepEqual([...mail.state.lines], ["first", "second", "third"]);
      assert.deepEqual([...diary.state.lines], ["hourly", "soon"]);
      await engine.close();
    }
  });
});
