import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { createWorld } from "metaroom/testing";
import { afterTest } from "../support/cleanup.ts";
import game, { board, profile } from "./fixture.ts";

const DAY = 86_400_000;
const log = { debug() {}, info() {}, warn() {}, error() {} };

async function open(options = {}) {
  const world = await createWorld(game, { log, ...options });
  afterTest(() => world.close());
  return world;
}

describe("a test world", () => {
  it("holds several players, and reaches entities as the server does", async () => {
    const world = await open();
    const [ann, bob] = [await world.join("ann"), await world.join()];
    void ann.profile.commands.give({ to: bob.playerId });
    await world.entity(profile.ref("ann")).commands.setPin(7);
    await world.settle();
    assert.deepEqual([ann.profile.state.gold, bob.profile.state.gold], [90, 110]);
    assert.equal((await world.entity(profile.ref("ann")).read()).pin, 7);
    assert.notEqual(ann.profile.state.pin, 7);
  });

  it("draws the same numbers for the same seed", async () => {
    const draws = async (seed) => {
      const { commands } = (await (await open({ seed })).join()).profile;
      return [await commands.roll(), await commands.draw()];
    };
    const [first, again, other] = [await draws(5), await draws(5), await draws(6)];
    assert.deepEqual(first, again);
    assert.ok(first[0] !== other[0] && first[1] !== other[1]);
  });

  it("fires reminders and timers in order, each at its time, whether the player is there or not", async () => {
    const world = await open({ now: 0 });
    const [ann, bob] = [await world.join("ann"), await world.join("bob")];
    const hall = await ann.entity(board.ref("hall")).subscribe();
    for (const player of [ann, bob]) {
      await player.profile.commands.alarm({ name: "late", after: 20 * DAY + 1 });
      await player.profile.commands.alarm({ name: "early", after: 1234 });
      await player.profile.commands.alarm({ name: "never", after: 30 * DAY + 1 });
    }
    await bob.close();
    await world.advance(30 * DAY);
    const rung = ["early 1234", `late ${20 * DAY + 1}`];
    assert.deepEqual(ann.profile.state.log, rung);
    assert.deepEqual((await world.entity(profile.ref("bob")).read()).log, rung);
    assert.deepEqual([hall.state.hours, world.now, ann.now], [720, 30 * DAY, 30 * DAY]);
  });

  it("delays answers by the latency, and settles no later than it must", async () => {
    const world = await open({ now: 0 });
    const [ann, tab] = [await world.join("ann"), await world.join("ann")];
    ann.network.latency = 200;
    tab.network.latency = 600;
    void ann.profile.commands.work();
    await world.advance(199);
    assert.deepEqual([ann.profile.state.gold, ann.pending], [101, 1]);
    await world.advance(1);
    assert.deepEqual([ann.pending, tab.profile.state.gold], [0, 100]);
    await world.settle();
    assert.deepEqual([tab.profile.state.gold, world.now], [101, 400]);
  });

  for (const [lost, ms, stored] of [
    ["a command", 50, 100],
    ["an answer", 150, 101],
  ]) {
    it(`applies a command once when a drop loses ${lost}`, async () => {
      const world = await open();
      const ann = await world.join("ann");
      ann.network.latency = 200;
      const answer = ann.profile.commands.work();
      await world.advance(ms);
      world.drop(ann);
      assert.equal(ann.status, "offline");
      assert.equal((await world.entity(profile.ref("ann")).read()).gold, stored);
      await world.settle();
      assert.deepEqual([await answer, ann.profile.state.gold], [101, 101]);
    });
  }

  it("restarts with its data, its reminders and another config", async () => {
    const world = await open({ now: 0 });
    const ann = await world.join();
    await ann.profile.commands.alarm({ name: "a", after: DAY });
    ann.network.offline = true;
    const answer = ann.profile.commands.work();
    await assert.rejects(world.restart({ config: { wgae: 5 } }), { code: "BAD_CONFIG" });
    await world.restart({ config: { wage: 5 } });
    ann.network.offline = false;
    await world.advance(DAY);
    assert.deepEqual([await answer, ann.profile.state.log], [105, [`a ${DAY}`]]);
    await world.restart();
    assert.deepEqual([ann.status, world.now, await ann.profile.commands.work()], ["online", DAY, 110]);
    world.setConfig({ wage: 7 });
    assert.equal(await ann.profile.commands.work(), 117);
  });

  it("waits for services, replaces them, and times out one that hangs", async () => {
    const world = await open({ backend: { services: { bank: { rate: () => sleep(20, 2) } } }, now: 0 });
    const ann = await world.join();
    void ann.profile.commands.invest();
    await world.settle();
    assert.deepEqual([ann.profile.state.gold, world.now], [200, 0]);
    world.setServices({ bank: { rate: () => new Promise(() => {}) } });
    const failure = assert.rejects(ann.profile.commands.invest(), { code: "SERVICE_TIMEOUT" });
    await world.settle();
    await failure;
    assert.equal(world.now, 5000);
  });

  it("answers more queries than a server's rate allows, with the clock standing", async () => {
    const world = await open();
    const [ann] = [await world.join(), await world.join("bob")];
    for (let count = 0; count < 700; count++)
      assert.equal(await ann.entity(profile.ref("bob")).queries.gold(), 100);
  });

  it("refuses what it cannot use", async () => {
    const world = await open();
    await assert.rejects(world.advance(-1), /whole number of milliseconds/);
    await assert.rejects(world.join("no spaces"), /player's id/);
    await assert.rejects(createWorld(profile), /defineGame/);
    await assert.rejects(createWorld(game, { seed: 0.5 }), /"seed"/);
  });
});
