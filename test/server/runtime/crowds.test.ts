import assert from "node:assert/strict";
import { createWorld } from "metaroom/testing";
import { mongo } from "mongoose";
import { hostRuntime } from "../../../local/host.ts";
import { Clients } from "../../../server/runtime/entity/clients.ts";
import { serverLimits } from "../../../server/runtime/support/limits.ts";
import { memoryStore } from "../../../server/stores/memory.ts";
import game, { guild } from "../../fixtures/guild.ts";
import { afterTest } from "../../support/cleanup.ts";
import { HOUR } from "../../support/clocks.ts";
import { until } from "../../support/until.ts";

const range = (length) => Array.from({ length }, (_, index) => index);

/** Joins as a bare client, and gives the welcome with a way to send the client's first command. */
async function enter(runtime, playerId, { client = "tab", since } = {}) {
  let hear;
  const next = () => new Promise((resolve) => (hear = resolve));
  const first = next();
  const hello = { protocol: 1, type: "guild", key: guild.ref().key, client, answered: 0, since };
  const subscription = await runtime.subscriptions.open(playerId, hello, {
    send: (frame) => hear(frame),
    close() {},
  });
  const [, revision, , , , , { welcome }] = await first;
  async function give() {
    const frame = next();
    subscription.receive(["commands", 0, [[1, "give", []]]]);
    const [[, [result], detail]] = (await frame)[5];
    return detail?.error.code ?? result;
  }
  return { revision, forgotten: welcome.forgotten === true, give, leave: () => subscription.leave() };
}

function start(store) {
  const runtime = hostRuntime({}, { game, store });
  afterTest(() => runtime.stop());
  return runtime;
}

describe("a crowded entity", () => {
  it("runs the commands of 10,000 clients once through a restart, whether or not they had run before it", async () => {
    const store = memoryStore();
    const before = start(store);
    const members = await Promise.all(range(10_000).map((index) => enter(before, `p${index}`)));
    const early = await Promise.all(members.slice(5000).map(({ give }) => give()));
    await before.stop();

    const after = start(store);
    const results = [];
    for (let first = 0; first < members.length; first += 500) {
      const wave = range(500).map(async (offset) => {
        const member = await enter(after, `p${first + offset}`, { since: members[first + offset].revision });
        return member.forgotten ? "forgotten" : member.give();
      });
      results.push(...(await Promise.all(wave)));
    }
    assert.deepEqual(results, [...range(5000).map((index) => 5001 + index), ...early]);
    assert.equal((await store.load(guild.ref())).state.gifts, 10_000);
  });

  it("forgets only a player's own tab for the 17th, and says so at each join, after a restart too", async () => {
    const store = memoryStore();
    const runtime = start(store);
    const since = (await enter(runtime, "bob")).revision;
    for (const tab of range(17)) {
      const ann = await enter(runtime, "ann", { client: `tab${tab}` });
      await ann.give();
      ann.leave();
    }
    await runtime.stop();
    const again = start(store);
    assert.equal((await enter(again, "bob", { since })).forgotten, false);
    // The second join takes the place of a link whose welcome may never have arrived.
    for (let joins = 0; joins < 2; joins++)
      assert.equal((await enter(again, "ann", { client: "tab0", since })).forgotten, true);
  });

  it("casts no doubt on a member who has seen no change while an earlier crowd expired", async () => {
    const world = await createWorld(game);
    afterTest(() => world.close());
    const enterGuild = async () => {
      const session = await world.join();
      return { session, ...(await session.entity(guild.ref()).subscribe()).commands };
    };
    const idle = await enterGuild();
    const crowd = await Promise.all(range(260).map(enterGuild));
    await Promise.all(crowd.map(({ give, session }) => give().then(() => session.close())));
    await world.advance(HOUR);
    await (await enterGuild()).give();
    idle.session.network.latency = 200;
    const call = idle.give();
    await until(() => idle.session.network.isCarrying);
    await world.restart();
    assert.equal(await call, 262);
  });
});

describe("an entity's table of clients", () => {
  let revision = 0;
  function touch(clients, key, { now = 0, result = 1 } = {}) {
    clients.record(key, [1, [result]], 0, ++revision, now);
    clients.close();
  }

  it("forgets the client that has rested longest when it is full", () => {
    const clients = new Clients(undefined, 0, 0);
    const since = revision;
    for (const index of range(serverLimits.clientsPerEntity)) touch(clients, `p${index}/tab`);
    touch(clients, "p0/tab");
    assert.equal(clients.mayHaveForgotten("new/tab", since), false);
    touch(clients, "new/tab");
    assert.deepEqual([clients.lastSeq("p0/tab"), clients.lastSeq("p1/tab")], [1, undefined]);
    assert.deepEqual(
      [clients.table.rows.size, clients.forgotten],
      [serverLimits.clientsPerEntity, since + 2],
    );
  });

  it("holds 10,000 of the longest names within its bytes, by dropping the oldest answers", () => {
    const clients = new Clients(undefined, 0, 0);
    const keyOf = (index) => `${String(index).padEnd(64, ".")}/${"c".repeat(40)}`;
    const result = "語".repeat(500);
    for (const index of range(10_000)) touch(clients, keyOf(index), { result });
    assert.deepEqual([clients.table.rows.size, clients.forgotten], [10_000, 0]);
    assert.ok(mongo.BSON.calculateObjectSize(clients.table.whole().clients) <= serverLimits.clientBytes);
    assert.equal(clients.answerTo(keyOf(0), 1)[2].error.code, "OUTCOME_UNKNOWN");
    assert.deepEqual(clients.answerTo(keyOf(9999), 1), [1, [result]]);
  });

  it("shrinks to 256 rows after an hour's rest, counted from its loading at the earliest", () => {
    const first = new Clients(undefined, 0, 0);
    for (const index of range(1000)) touch(first, `p${index}/tab`);
    const loadedAt = 100 * HOUR;
    const clients = new Clients(first.table.whole().clients, 0, loadedAt);
    touch(clients, "p0/tab", { now: loadedAt + HOUR - 1 });
    assert.equal(clients.table.rows.size, 1000);
    touch(clients, "p1/tab", { now: loadedAt + HOUR });
    assert.deepEqual(
      [clients.table.rows.size, clients.lastSeq("p0/tab"), clients.lastSeq("p2/tab")],
      [256, 1, undefined],
    );
  });
});
