import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import fc from "fast-check";
import { defineEntity, defineGame, secret } from "metaroom";
import { createWorld } from "metaroom/testing";
import { z } from "zod";
import { memoryStore } from "../../../server/stores/memory.ts";
import { afterTest } from "../../support/cleanup.ts";
import { rigOf } from "../runtime/rig.ts";

/** What the next `run` or `trade` does. */
let handler;

function rules(isNew) {
  const Stats = schema({ power: t.int32(), ...(isNew && { luck: t.int32() }) }, "Stats");
  const Item = schema({ name: t.string(), stats: Stats, ...(isNew && { level: t.int32() }) }, "Item");
  const Offer = schema({ name: t.string(), stats: Stats, price: t.int32() }, "Offer");
  const market = defineEntity("market", {
    key: "single",
    access: "open",
    state: schema({ items: t.map(Item) }, "Market"),
    commands: (command) => ({
      list: command({ args: z.any(), run: ({ state }, item) => void state.items.set(item.name, item) }),
      note: command({ args: z.any(), run() {} }),
    }),
  });
  const state = { bag: t.array(Item), chest: t.map(Item), hand: Item, offers: t.array(Offer) };
  const profile = defineEntity("profile", {
    state: schema({ ...state, vault: secret(t.array(Item)), ...(isNew && { gems: t.int32() }) }, "Hero"),
    commands: (command) => ({
      run: command({ run: (context) => void handler(context.state, context) }),
      replace: command({ mode: "serverReplace", run: (context) => void handler(context.state, context) }),
      trade: command({
        mode: "server",
        uses: () => ({ market: market.ref() }),
        run: ({ state, others }) => void handler(state, others.market),
      }),
    }),
  });
  return { market, profile, game: defineGame({ name: "bags", profile, entities: [market] }) };
}

const [older, newer] = [rules(false), rules(true)];
const ann = newer.profile.ref("ann");
const item = (name, level) => ({ name, level, stats: { power: 1, luck: level * 10 } });
const plain = (name) => ({ name, stats: { power: 1 } });
const byName = (a, b) => (a.name < b.name ? -1 : 1);
const brief = (items) =>
  [...items.values()].map(({ name, level, stats }) => `${name} ${level} ${stats.luck}`);
const quiet = { debug() {}, info() {}, warn() {}, error() {} };

/** A profile that the newer rules have filled, with the older ones running and a tab of theirs open. */
async function rolledBack() {
  const store = memoryStore();
  const first = rigOf(newer.game, { store });
  handler = (state) => {
    state.bag = [item("sword", 9), item("axe", 1), item("bow", 5)];
    state.vault = [item("ring", 2), item("crown", 3)];
    state.chest.set("cap", item("cap", 4));
    Object.assign(state, { hand: item("staff", 7), gems: 12 });
  };
  await (await first.connect("ann")).call("run");
  await first.runtime.stop();
  const old = rigOf(older.game, { store });
  const tab = await old.connect("ann");
  return {
    store,
    old,
    run: (work, command = "run") => ((handler = work), tab.call(command)),
    async rollForward() {
      await old.runtime.stop();
      const { entity } = rigOf(newer.game, { store });
      return { ...(await entity(ann).read()), market: await entity(newer.market.ref()).read() };
    },
  };
}

describe("Old rules keep the fields that they do not know with their objects", () => {
  const [sword, axe, bow, club] = ["sword 9 90", "axe 1 10", "bow 5 50", "club 0 0"];
  const inBag = {
    sort: [({ bag }) => bag.sort(byName), [axe, bow, sword]],
    pop: [({ bag }) => bag.pop(), [sword, axe]],
    shift: [({ bag }) => bag.shift(), [axe, bow]],
    unshift: [({ bag }) => bag.unshift(plain("club")), [club, sword, axe, bow]],
    filter: [(state) => (state.bag = state.bag.filter(({ name }) => name !== "sword")), [axe, bow]],
    "replace one unseen": [({ bag }) => (bag[0] = plain("club")), [club, axe, bow]],
    "replace one with its like": [({ bag }) => (bag.shift(), bag.push(plain("club"))), [axe, bow, club]],
    "replace all unseen": [(state) => (state.bag = [plain("club")]), [club]],
    spread: [
      (state) => (state.bag = state.bag.map((old) => ({ ...old, stats: { power: 2 } })).reverse()),
      [bow, axe, sword],
    ],
    "copy through JSON": [
      (state) => (state.bag = JSON.parse(JSON.stringify(state.bag)).slice(1)),
      [axe, bow],
    ],
  };
  for (const [what, [work, expected]] of Object.entries(inBag)) {
    for (const command of ["run", "replace"]) {
      it(`when "${command}" does this to an array: ${what}`, async () => {
        const { run, rollForward } = await rolledBack();
        assert.equal(await run(work, command), undefined);
        const { bag, gems, hand } = await rollForward();
        assert.deepEqual([brief(bag), gems, hand.level], [expected, 12, 7]);
      });
    }
  }

  it("when they move between an array, a map, a field and a secret", async () => {
    const { run, rollForward } = await rolledBack();
    await run((state) => {
      state.vault.unshift(state.chest.get("cap"));
      state.chest.set("cap", state.hand);
      state.hand = plain("club");
      state.bag[1] = state.vault.pop();
    });
    const { bag, chest, hand, vault } = await rollForward();
    assert.deepEqual(
      [brief(bag), brief(chest), brief([hand]), brief(vault)],
      [[sword, "crown 3 30", bow], ["staff 7 70"], [club], ["cap 4 40", "ring 2 20"]],
    );
  });

  it("when a field or a map's entry is written anew", async () => {
    const { run, rollForward } = await rolledBack();
    await run((state) => ((state.hand = plain("long staff")), state.chest.set("cap", plain("red cap"))));
    const { chest, hand } = await rollForward();
    assert.deepEqual(brief([hand, ...chest.values()]), ["long staff 7 70", "red cap 4 40"]);
  });

  it("when one goes to another entity within a command", async () => {
    const { run, rollForward } = await rolledBack();
    await run(({ bag }, market) => market.commands.list(bag.shift()), "trade");
    const { bag, market } = await rollForward();
    assert.deepEqual([brief(bag), brief(market.items)], [[axe, bow], [sword]]);
  });

  const losses = {
    "rebuilds an array field by field": (state) =>
      (state.bag = state.bag.map(({ name }) => plain(`${name}!`))),
    "sends one away in a message": ({ bag }, { send }) => send(older.market.ref().bind("list", bag.pop())),
    "turns one into another type": ({ bag, offers }) => offers.push({ ...bag.pop(), price: 3 }),
  };
  for (const [how, work] of Object.entries(losses)) {
    it(`and fail a command that ${how}, naming the field`, async () => {
      const { run, rollForward, old, store } = await rolledBack();
      assert.equal(await run(work), "INVALID_STATE");
      await old.runtime.incidents.settled();
      assert.match((await store.listNotes("incident"))[0].body.error.message, /Item holds "level"/);
      assert.deepEqual(brief((await rollForward()).bag), [sword, axe, bow]);
    });
  }

  it("and let a message mention one that stays", async () => {
    const { run } = await rolledBack();
    assert.equal(await run(({ bag }, { send }) => send(older.market.ref().bind("note", bag[0]))), undefined);
  });

  it("and never fail a command over a field that was left behind in format 1", async () => {
    const { old, store } = await rolledBack();
    await old.runtime.stop();
    await store.restore([{ ...ann, document: { ...(await store.load(ann)), format: 1 } }]);
    for (const left of [2, 1]) {
      const { connect, runtime } = rigOf(older.game, { store });
      handler = losses["sends one away in a message"];
      assert.equal(await (await connect("ann")).call("run"), undefined);
      await runtime.stop();
      const { state } = await store.load(ann);
      assert.deepEqual(brief(state.bag), [sword, axe].slice(0, left));
    }
  });

  it("for random moves, with no trace in what their own tabs see", async () => {
    const index = fc.nat(5);
    const moves = {
      push: ({ bag }, _a, name) => bag.push(plain(name)),
      insert: ({ bag }, a, name) => bag.splice(a, 0, plain(name)),
      remove: ({ bag }, a) => bag.splice(a, 1),
      reverse: ({ bag }) => bag.reverse(),
      sort: ({ bag }) => bag.sort(byName),
      train: ({ bag }, a) => bag[a] && bag[a].stats.power++,
      store: ({ bag, chest }, a) => bag[a] && chest.set(`slot ${a % 2}`, bag.splice(a, 1)[0]),
      hold: (state, a) => state.bag[a] && ([state.hand, state.bag[a]] = [state.bag[a], state.hand]),
    };
    const steps = fc.array(fc.tuple(fc.constantFrom(...Object.keys(moves)), index), { maxLength: 10 });
    const play = async (script, game) => {
      const world = await createWorld(game, { log: quiet });
      afterTest(() => world.close());
      await (await world.join("ann")).close();
      await world.restart({ game: newer.game });
      handler = (state) => Object.assign(state, { bag: [item("b", 1), item("a", 2)], hand: item("c", 3) });
      await world.entity(ann).commands.run();
      await world.restart({ game });
      const tab = await world.join("ann");
      tab.on("error", (error) => assert.fail(error));
      for (const [step, [move, at]] of script.entries()) {
        handler = (state) => moves[move](state, at, `new ${step}`);
        await (step % 2 ? tab.profile : world.entity(ann)).commands.run();
        await world.settle();
      }
      const seen = tab.profile.state.bag.map(({ name }) => name);
      await tab.close();
      await world.restart({ game: newer.game });
      return [seen, await world.entity(ann).read()];
    };
    const same = async (script) =>
      assert.deepEqual(await play(script, older.game), await play(script, newer.game));
    await fc.assert(fc.asyncProperty(steps, same), { seed: 13, numRuns: Number(process.env.RUNS ?? 25) });
  });
});
