import assert from "node:assert/strict";
import { openStore } from "../../../server/stores/open.ts";
import { plain } from "../../fixtures/edits.ts";
import lab from "../../fixtures/lab.ts";
import { tempDir } from "../../support/cleanup.ts";
import { logIn, rawClient } from "../../support/raw-client.ts";
import { join, serve } from "../../support/server.ts";
import { onEachStore } from "../../support/stores.ts";
import { until } from "../../support/until.ts";

// What users have stored. A later format adds its own case; this one stays as it is.
const DEVICE_KEY = "a guest from format one";
const PLAYER = "04e243a0a68e5e0fa0a7d013";
const order = (gold) => ({ type: "profile", key: PLAYER, name: "grant", by: "@server", args: `${gold}` });
const FORMAT_1 = {
  format: 1,
  revision: 7,
  writer: "earlier",
  version: 1,
  state: { gold: 1, counts: { "a%2Eb": 2, "%": 3, "%24x": 4, "%5F_proto__": 5 } },
  random: [1, 2, 3, 4],
  time: 1_700_000_000_000,
  wakeAt: 1_700_000_000_000,
  clients: { [`${PLAYER}/raw`]: '[1,7,[[1,["the first result"]]]]' },
  reminders: { wage: { dueAt: 1_700_000_000_000, order: order(10) } },
  outbox: {
    "new-0": { number: 2, sentAt: 1_700_000_000_000, order: order(100) },
    "seen-0": { number: 1, sentAt: 1_700_000_000_000, order: order(1000) },
  },
  inbox: { "seen-0": { type: "profile", key: PLAYER, sentAt: 1_700_000_000_000 } },
  history: '{"name":"count","playerId":"someone","now":1700000000000,"hash":1,"undo":[[["big"],0]]}',
};

onEachStore("A document of format 1", (mongoUri) => {
  it("opens whole for its guest: state, answers, reminders and messages", async () => {
    const where = { dataDir: tempDir(), mongoUri: mongoUri() };
    const store = await openStore({ game: "lab", ...where });
    await store.restore([{ type: "profile", key: PLAYER, document: FORMAT_1 }]);
    await store.close();
    const server = await serve(lab, where);
    const { profile, playerId } = await join(lab, server, { deviceKey: DEVICE_KEY });
    assert.equal(playerId, PLAYER);
    assert.deepEqual(
      plain(profile.state.counts),
      new Map([
        ["a.b", 2],
        ["", 3],
        ["$x", 4],
        ["__proto__", 5],
      ]),
    );
    await until(() => profile.state.gold >= 111);
    const earlier = await rawClient(server.url, await logIn(server.url, DEVICE_KEY));
    assert.equal((await earlier.command("count")).result, "the first result");
    assert.deepEqual([await profile.commands.spend(0), await profile.commands.count()], [111, 1]);
  });
});
