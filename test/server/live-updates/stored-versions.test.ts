import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { z } from "zod";
import { join, serve } from "../../support/server.ts";
import { fakeStorage } from "../../support/storage.ts";

/** Version 2 takes cents where version 1 took whole coins, so a command that is taken for the other's pays wrongly. */
function gameOf(version: 1 | 2) {
  const profile = defineEntity("profile", {
    state: schema({ cents: t.int32() }, "Purse"),
    commands: (command) => ({
      pay: command({
        args: z.int(),
        run: ({ state }, sum) => (state.cents += version === 1 ? 100 * sum : sum),
      }),
    }),
    ...(version === 2 && { version, commandMigrations: { 2: { pay: (coins) => 100 * coins } } }),
  });
  return defineGame({ name: "purse", profile });
}

const [v1, v2] = [gameOf(1), gameOf(2)];

describe("a command that was stored in the browser", () => {
  /** Leaves a payment in the storage, as a tab does that is closed while offline. */
  async function leave(server, game, sum) {
    const device = { deviceKey: "ann's own device key", storage: fakeStorage() };
    const tab = await join(game, server, device);
    tab.network.offline = true;
    tab.profile.commands.pay(sum).catch(() => {});
    return device;
  }

  it("is sent as one of its own version after a reload into newer rules", async () => {
    const server = await serve(v1);
    const device = await leave(server, v1, 3);
    await server.restart({ game: v2 });
    const { profile } = await join(v2, server, device);
    assert.equal(profile.state.cents, 300);
    assert.equal(await profile.commands.pay(5), 305);
  });

  it("is sent as one of its own version by a cached page with older rules", async () => {
    const server = await serve(v2);
    const device = await leave(server, v2, 5);
    // The first release's SDK reads only format 1, and would send it as a command of version 1.
    assert.deepEqual(
      [...device.storage.items.values()].map((text) => JSON.parse(text).format),
      [2],
    );
    const { profile, predicting } = await join(v1, server, device);
    assert.deepEqual([profile.state.cents, predicting], [5, false]);
    assert.equal(await profile.commands.pay(3), 305);
  });
});
