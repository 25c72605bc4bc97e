import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import connectFour from "../../games/connect-four/game.ts";
import connectFourBot from "../../loadtest/load/connect-four-bot.ts";
import { runSwarm } from "../../loadtest/load/swarm.ts";
import { Tally } from "../../loadtest/load/tally.ts";
import shop from "../fixtures/shop.ts";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { SHOP, writeFiles } from "../support/files.ts";
import { ROOT } from "../support/process.ts";
import { serve } from "../support/server.ts";
import { until } from "../support/until.ts";
import { runTool } from "./tool.ts";

const MANUAL_BOT = /```ts\n([^]*?)```/.exec(readFileSync(`${ROOT}docs/guides/load-testing.md`, "utf8"))[1];
/** Ends the run as Ctrl-C does, so that no test depends on the clock. */
const STOP = `process.kill(process.pid, "SIGINT"); await new Promise(() => {});`;

function botFile(source) {
  const files = {
    "package.json": '{ "type": "module" }',
    "game.ts": SHOP,
    "manual.ts": MANUAL_BOT,
    "bot.ts": source,
  };
  return join(writeFiles(tempDir(), files), "bot.ts");
}

/** Plays until `isDone`. */
async function swarm(server, bot, bots, isDone) {
  const [tally, end] = [new Tally(), new AbortController()];
  afterTest(() => end.abort());
  const running = runSwarm(
    { url: server.url, bot, bots, rampSeconds: 0.05, thinkMs: 1, signal: end.signal },
    tally,
  );
  await until(() => isDone(tally));
  end.abort();
  await running;
  return tally;
}

describe("npm run loadtest", () => {
  it("has bots play the computer and meet in the lobby", async () => {
    const isDone = (tally) => tally.counts.has("matches between two players") || tally.errorCount > 0;
    const tally = await swarm(await serve(connectFour), connectFourBot, 2, isDone);
    assert.deepEqual([...tally.errors], []);
    assert.ok(tally.counts.get("games against the computer") >= 2);
    assert.deepEqual([tally.logins.count, tally.online], [2, 0]);
  });

  it("fails with its own bot on a server of another game", async () => {
    const { url } = await serve(shop);
    const run = await runTool("load", `--url ${url} --bots 1 --seconds 80`);
    assert.equal(run.status, 1);
    assert.match(run.output, /1 × OUTDATED/);
  });

  it("runs the manual's bot, and reports what it did", async () => {
    const { url } = await serve(shop);
    const file = botFile(`import bot from "./manual.ts";
      export default { ...bot, async play(context) { await bot.play(context); ${STOP} } };`);
    const run = await runTool("load", `--url ${url} --bot ${file} --bots 1 --think 0 --seconds 80 --json`);
    assert.equal(run.status, 0, run.output);
    const { logins, confirmed, counts, errors } = run.json();
    assert.deepEqual([logins.count, confirmed.count, counts, errors], [1, 11, { "chests opened": 1 }, {}]);
  });

  it("stops by itself though a bot hangs, shows progress, and fails on an error", async () => {
    const { url } = await serve(shop);
    const file = botFile(`import game from "./game.ts";
      const login = (index) => { if (index > 0) throw new Error("No account"); return { deviceKey: "k".repeat(16) }; };
      export default { game, login, play: () => new Promise(() => {}) };`);
    const run = await runTool("load", `--url ${url} --bot ${file} --bots 3 --ramp 0 --seconds 1.5`);
    assert.equal(run.status, 1);
    assert.match(run.output, /\d online .* 2 errors[^]*2 × No account\n1 × No command was confirmed/);
  });

  it("counts a rejection as an error only if the bot does not catch it", async () => {
    const server = await serve(shop);
    const play = async ({ session: { profile } }) => {
      for (let bought = 0; bought < 11; bought++) await profile.commands.buy({ item: "a" }).catch(() => {});
      await profile.commands.buy({ item: "a" });
    };
    const tally = await swarm(server, { game: shop, play }, 1, (tally) => tally.errorCount > 0);
    assert.deepEqual([tally.commands.count, tally.rejected, tally.errorCount], [10, 2, 1]);
    assert.match([...tally.errors.keys()][0], /^TOO_POOR/);
  });

  it("notices when the server goes away", async () => {
    const server = await serve(shop);
    const play = async ({ session }) => (await session.profile.commands.rollDie(), await server.close());
    const tally = await swarm(server, { game: shop, play }, 1, (tally) => tally.errorCount > 0);
    assert.ok(tally.errors.has("A connection was lost."));
  });

  it("names what is wrong with its flags and with a bot file", async () => {
    const { url } = await serve(shop);
    const cases = [
      ["--bots 3", /Name the server with --url/],
      [`--url ${url} --bots 0`, /--bots must be a whole number from 1 to 50000, and is "0"/],
      [`--url ${url} --bot ${botFile("export default {};")}`, /exports no bot/],
    ];
    for (const [args, message] of cases) {
      const run = await runTool("load", args);
      assert.equal(run.status, 2);
      assert.match(run.output, message);
    }
  });
});
