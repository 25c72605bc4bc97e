import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { describeWith } from "../support/needs.ts";
import { startProxy } from "../support/proxy.ts";
import { join, serve } from "../support/server.ts";
import { onEachStore, useMongo } from "../support/stores.ts";
import { until } from "../support/until.ts";
import game, { profile, vault } from "./fixtures/bank.ts";
import { eventsOf, mend, range, valuesOf } from "./fixtures/watching.ts";

let server, ann, bob;
const goldOf = async ({ playerId }) => (await server.entity(profile.ref(playerId)).read())?.gold;
const give = (from, to, gold) => from.profile.commands.give({ to: to.playerId, gold });

async function start(mongoUri?: string) {
  server = await serve(game, { mongoUri });
  [ann, bob] = await Promise.all([join(game, server), join(game, server)]);
}

onEachStore(
  "giving",
  (mongoUri) => {
    beforeEach(() => start(mongoUri()));

    it("returns the other entity's result, and shows each player one change", async () => {
      const seen = [ann, bob].map((player) => valuesOf(player.profile, "gold"));
      const answer = give(ann, bob, 30);
      assert.equal(ann.profile.state.gold, 70);
      assert.equal(await answer, 130);
      await until(() => bob.profile.state.gold === 130);
      assert.deepEqual(seen, [[70], [130]]);
    });

    it("goes both ways at once", async () => {
      await Promise.all(range(15).flatMap(() => [give(ann, bob, 2), give(bob, ann, 1)]));
      assert.deepEqual([await goldOf(ann), await goldOf(bob)], [85, 115]);
      await until(() => ann.profile.state.gold === 85 && bob.profile.state.gold === 115);
    });

    it("to oneself changes nothing", async () => {
      const seen = valuesOf(ann.profile, "gold");
      assert.deepEqual([await give(ann, ann, 30), await goldOf(ann), seen], [100, 100, []]);
    });

    it("reaches a player who is offline", async () => {
      await bob.close();
      await give(ann, bob, 30);
      await server.restart();
      assert.deepEqual([await goldOf(ann), await goldOf(bob)], [70, 130]);
    });

    it("to a player who does not exist fails, and makes no profile", async () => {
      const nobody = { playerId: "nobody" };
      await assert.rejects(give(ann, nobody, 30), { code: "NOT_FOUND" });
      assert.deepEqual(
        [ann.profile.state.gold, await goldOf(ann), await goldOf(nobody)],
        [100, 100, undefined],
      );
    });

    it("is undone everywhere when the last entity rejects", async () => {
      const cy = await join(game, server);
      const split = (gold) =>
        ann.profile.commands.split([
          { to: bob.playerId, gold: 5 },
          { to: cy.playerId, gold },
        ]);
      await assert.rejects(split(13), { code: "UNLUCKY" });
      assert.deepEqual(await Promise.all([ann, bob, cy].map(goldOf)), [100, 100, 100]);
      await split(7);
      assert.deepEqual(await Promise.all([ann, bob, cy].map(goldOf)), [88, 105, 107]);
    });
  },
  { replicaSet: true },
);

describe("a prediction across entities", () => {
  const deposit = (player, gold) => player.profile.commands.deposit({ to: "v", gold });
  async function hold(player) {
    const held = await player.entity(vault.ref("v")).subscribe();
    return {
      held,
      own: valuesOf(player.profile, "gold"),
      other: valuesOf(held, "gold"),
      errors: eventsOf(player, "error"),
    };
  }
  beforeEach(() => start());

  it("changes both at once, and neither again", async () => {
    const { held, own, other, errors } = await hold(ann);
    const answers = range(20).map(() => deposit(ann, 1));
    assert.deepEqual([ann.profile.state.gold, held.state.gold], [80, 120]);
    await Promise.all(answers);
    await held.commands.ring({ name: "settled" });
    assert.deepEqual([own, other, errors], [range(20).map((n) => 99 - n), range(20).map((n) => 101 + n), []]);
  });

  it("never shows less while another player changes the held entity", async () => {
    const [{ held, own, other }] = [await hold(ann), await hold(bob)];
    await Promise.all(
      [ann, bob].map(async (player) => {
        for (let round = 0; round < 10; round++) await Promise.all([deposit(player, 1), deposit(player, 1)]);
      }),
    );
    await held.commands.ring({ name: "settled" });
    assert.deepEqual(
      own,
      range(20).map((n) => 99 - n),
    );
    assert.deepEqual(
      other,
      other.toSorted((a, b) => a - b),
    );
    assert.equal(other.at(-1), 140);
  });

  it("is not applied twice when the answer is lost", async () => {
    const proxy = await startProxy(server.port);
    for (let round = 1; round <= 5; round++) {
      const player = await join(game, proxy);
      const { held, own, other } = await hold(player);
      proxy.muted = true;
      const answer = deposit(player, 10);
      await until(async () => (await goldOf(player)) === 90);
      mend(proxy);
      await answer;
      await held.commands.ring({ name: "settled" });
      assert.deepEqual([own, other], [[90], [100 + 10 * round]]);
      await player.close();
    }
  });

  it("is not applied twice to an entity that is subscribed while the answer is on its way", async () => {
    await server.entity(vault.ref("v")).commands.ring({ name: "made" });
    const answers = range(30).map(() => deposit(ann, 1));
    const { held, other } = await hold(ann);
    await Promise.all(answers);
    await held.commands.ring({ name: "settled" });
    assert.deepEqual([held.state.gold, other.filter((gold) => gold > 130)], [130, []]);
  });

  it("is taken back on both when the server rejects", async () => {
    const { held, own, other } = await hold(ann);
    ann.network.offline = true;
    const answer = deposit(ann, 100);
    await server.entity(profile.ref(ann.playerId)).commands.receive({ gold: -1 });
    ann.network.offline = false;
    await assert.rejects(answer, { code: "TOO_POOR" });
    assert.deepEqual([own, other, held.state.gold], [[0, 99], [200, 100], 100]);
  });

  it("waits for the server when it needs the state of an entity that is not held", async () => {
    const answer = ann.profile.commands.match("v");
    assert.deepEqual(ann.profile.state.letters, []);
    await answer;
    assert.deepEqual(ann.profile.state.letters, [100]);
    assert.equal(await server.entity(vault.ref("v")).read(), undefined);
  });

  it("keeps its place among commands on the other entity", async () => {
    const { held } = await hold(ann);
    const order = [];
    const calls = range(6).map((n) => (n % 2 ? deposit(ann, 1) : held.commands.ring({ name: "r" })));
    await Promise.all(calls.map((call, n) => call.then(() => order.push(n))));
    assert.deepEqual(order, range(6));
  });
});

describeWith(["mongod"], "a standalone MongoDB", () => {
  const mongoUri = useMongo();

  it("is refused at start-up, with the remedy, by a game that needs transactions", async () => {
    await assert.rejects(serve(game, { mongoUri: mongoUri() }), {
      code: "START_FAILED",
      message: /"give".*standalone.*--replSet/,
    });
  });

  it("serves a game that only sends messages", async () => {
    const counter = defineEntity("profile", {
      state: schema({ count: t.int32() }, "Count"),
      commands: (command) => ({
        add: command({ run: ({ state }) => void state.count++ }),
        poke: command({ run: ({ send, key }) => send(counter.ref(key).bind("add")) }),
      }),
    });
    const plain = defineGame({ name: "plain", profile: counter });
    const { profile } = await join(plain, await serve(plain, { mongoUri: mongoUri() }));
    await profile.commands.poke();
    await until(() => profile.state.count === 1);
  });
});
