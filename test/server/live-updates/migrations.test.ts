import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { z } from "zod";
import { loadGame } from "../../../server/start/load-game.ts";
import { tempDir } from "../../support/cleanup.ts";
import { join, serve } from "../../support/server.ts";
import { inStore } from "../../support/stored.ts";
import { onEachStore } from "../../support/stores.ts";

const deviceKey = "the same guest each time";

const first = defineGame({
  name: "farm",
  profile: defineEntity("profile", {
    state: schema({ coins: t.int32().default(7), items: t.map("int32") }, "Farm"),
    commands: (command) => ({
      keep: command({ args: z.string(), run: ({ state }, item) => void state.items.set(item, 1) }),
    }),
  }),
});

function third(migrations) {
  const profile = defineEntity("profile", {
    state: schema({ cents: t.int32(), items: t.map("int32"), level: t.uint8().default(1) }, "Farm"),
    version: 3,
    migrations,
    commands: (command) => ({ earn: command({ run: ({ state }) => ++state.cents }) }),
  });
  return defineGame({ name: "farm", profile });
}

const STEPS = {
  2: ({ coins, ...rest }) => ({ ...rest, gold: coins }),
  3(state) {
    state.cents = state.gold * 100;
    state.items["$new.key"] = state.items["a.b"];
    delete state.gold;
  },
};

onEachStore("state versions", (mongoUri) => {
  /** A stored profile of version 1. */
  async function start() {
    const options = { mongoUri: mongoUri() };
    const server = await serve(first, options);
    const session = await join(first, server, { deviceKey });
    await session.profile.commands.keep("a.b");
    await session.close();
    await server.restart();
    const where = { game: "farm", dataDir: server.dataDir, ...options };
    const stored = () => inStore(where, (store) => store.load({ type: "profile", key: session.playerId }));
    return { server, stored };
  }

  it("migrate step by step on load, once, and are stored before the player sees them", async () => {
    const { server, stored } = await start();
    const game = third(STEPS);
    await server.restart({ game });
    assert.equal((await stored()).version, 1);
    const session = await join(game, server, { deviceKey });
    assert.deepEqual([...session.profile.state.items.keys()], ["$new.key", "a.b"]);
    const { version, state } = await stored();
    assert.deepEqual(
      [version, state],
      [3, { cents: 700, level: 1, items: { "a%2Eb": 1, "%24new%2Ekey": 1 } }],
    );
    assert.equal(await session.profile.commands.earn(), 701);
    await server.restart();
    assert.equal(await session.profile.commands.earn(), 702);
  });

  const failures = {
    throws: () => assert.fail("a slip"),
    "leaves a value of the wrong type": (state) => void (state.cents = "many"),
    "returns the value that it assigned": (state) => (state.cents = 1),
    "returns the map that it assigned": (state) => (state.items = { seed: 1 }),
  };
  for (const [how, step] of Object.entries(failures)) {
    it(`leave the document untouched if a step ${how}`, async () => {
      const { server, stored } = await start();
      const before = await stored();
      const broken = third({ ...STEPS, 3: step });
      await server.restart({ game: broken });
      await assert.rejects(join(broken, server, { deviceKey }), { code: "BAD_STORED_STATE" });
      const mended = third(STEPS);
      await server.restart({ game: mended });
      assert.deepEqual(await stored(), before);
      assert.equal((await join(mended, server, { deviceKey })).profile.state.cents, 700);
    });
  }

  it("refuse a document that is newer than the rules", async () => {
    const { server, stored } = await start();
    const game = third(STEPS);
    await server.restart({ game });
    await (await join(game, server, { deviceKey })).close();
    await server.restart({ game: first });
    const before = await stored();
    await assert.rejects(join(first, server, { deviceKey }), {
      code: "BAD_STORED_STATE",
      message: /version 3.*know 1/,
    });
    await server.close();
    assert.deepEqual(await stored(), before);
  });

  it("work as the manual shows", async () => {
    const { server } = await start();
    const file = `${tempDir()}/game.ts`;
    writeFileSync(file, /```ts\n([^]*?)```/.exec(readFileSync("docs/guides/live-updates.md", "utf8"))[1]);
    const { game } = await loadGame(file);
    await server.restart({ game });
    assert.equal((await join(game, server, { deviceKey })).profile.state.cents, 700);
  });
});
