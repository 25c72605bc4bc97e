import assert from "node:assert/strict";
import { appendFileSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startLocal } from "metaroom/local";
import shop from "../fixtures/shop.ts";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { HOUR, skipTime } from "../support/clocks.ts";
import { FROM_SOURCE, start as startProcess } from "../support/process.ts";
import { until } from "../support/until.ts";
import game, { profile } from "./fixture.ts";

const WRITER = [...FROM_SOURCE, join(import.meta.dirname, "writer.ts")];
const lastConfirmed = (output) => Number([...output.matchAll(/confirmed (\d+)\./g)].at(-1)?.[1] ?? 0);

async function start(options = {}) {
  const engine = await startLocal(game, options);
  afterTest(() => engine.close());
  return engine;
}

/** Opens the save, lets `work` play, and closes it. */
async function play(file, work) {
  const engine = await start({ save: { file } });
  const result = await work((await engine.connect()).profile);
  await engine.close();
  return result;
}

describe("the local engine", () => {
  it("runs a game with its backend and config", async () => {
    const backend = { services: { bank: { rate: async () => 3 } }, login: (name) => name === "ann" && name };
    const engine = await start({ backend, config: { wage: 10 } });
    const ann = await engine.connect({ credentials: "ann" });
    assert.deepEqual([await ann.profile.commands.work(), await ann.profile.commands.invest()], [110, 330]);
    assert.equal((await engine.entity(profile.ref("ann")).read()).gold, 330);
    await assert.rejects(engine.connect({ credentials: "bob" }), { code: "UNAUTHORIZED" });
    await assert.rejects(engine.connect({ deviceKey: "short" }), { code: "INVALID_ARGS" });
    assert.notEqual(
      (await engine.connect()).playerId,
      (await engine.connect({ deviceKey: "k".repeat(16) })).playerId,
    );
    await engine.close();
    assert.equal(ann.status, "closed");
    await assert.rejects(engine.connect(), { code: "CLOSED" });
  });

  it("keeps state and reminders in a file, which stays small", async () => {
    const file = join(tempDir(), "saves", "farm.save");
    await play(file, async ({ commands }) => {
      for (let count = 0; count < 500; count++) await commands.work();
      await commands.alarm({ name: "a", after: HOUR });
    });
    skipTime(HOUR);
    assert.ok(statSync(file).size < 120_000);
    assert.ok(readFileSync(file, "utf8").split("\n").length < 500);
    await play(file, async ({ state }) => {
      assert.equal(state.gold, 600);
      await until(() => state.log.length === 1);
    });
    assert.deepEqual(readdirSync(join(file, "..")), ["farm.save"]);
  });

  it("drops a record that a crash tore, and goes on after it", async () => {
    const file = join(tempDir(), "save");
    await play(file, ({ commands }) => commands.work());
    appendFileSync(file, '["commit",[[{"type":"pro');
    assert.equal(await play(file, ({ commands }) => commands.work()), 102);
    assert.equal(await play(file, ({ state }) => state.gold), 102);
  });

  it("keeps a second engine out, and loses nothing confirmed to a killed process @slow", async () => {
    const file = join(tempDir(), "save");
    const { child, output, end } = startProcess(process.execPath, [...WRITER, file]);
    afterTest(() => end("SIGKILL"));
    await until(() => lastConfirmed(output()) > 60);
    await assert.rejects(start({ save: { file } }), new RegExp(`in use by process ${child.pid}`));
    await end("SIGKILL");
    await play(file, async ({ state }) => {
      assert.ok([0, 1].includes(state.log.length - lastConfirmed(output())));
      await assert.rejects(start({ save: { file } }), /in use by process/);
    });
  });

  it("says so when there is no room, and keeps what was confirmed @slow", async () => {
    const file = join(tempDir(), "save");
    const limited = ["-c", 'ulimit -f 60; exec "$@"', "sh", process.execPath, ...WRITER, file];
    const { exited, output } = startProcess("sh", limited, { env: { TSX_DISABLE_CACHE: "1" } });
    assert.equal(await exited, 0, output());
    assert.match(output(), /OUTCOME_UNKNOWN, caused by SAVE_FAILED: .* The save .* has no room left/);
    assert.ok(lastConfirmed(output()) > 0);
    assert.equal(await play(file, ({ commands }) => commands.note("")), lastConfirmed(output()) + 1);
  });

  it("refuses a file that it cannot use, and leaves it as it is", async () => {
    const file = join(tempDir(), "save");
    await play(file, ({ commands }) => commands.work());
    const saved = readFileSync(file, "utf8");
    await assert.rejects(startLocal(shop, { save: { file } }), /belongs to the game "farm"/);
    for (const [text, message] of [
      [saved.replace('"metaroomSave":1', '"metaroomSave":2'), /has format 2/],
      [saved.replace('\n["commit"', '\n["com'), /is damaged/],
      ["notes\nof mine\n", /not a Metaroom save/],
      ["one line", /not a Metaroom save/],
    ]) {
      writeFileSync(file, text);
      await assert.rejects(start({ save: { file } }), message);
      assert.equal(readFileSync(file, "utf8"), text);
    }
    await assert.rejects(start({ save: file }), /"save" is/);
    await assert.rejects(start({ save: { file: tempDir() } }), /cannot be opened/);
    await assert.rejects(start({ save: { browser: "a" } }), /needs IndexedDB/);
  });
});
