import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { z } from "zod";
import { Replica } from "../../../shared/state/replica.ts";
import { clone } from "../../../shared/state/tree.ts";
import { until } from "../../support/until.ts";
import { fleetOf } from "./fleet.ts";

/** Version 1, or a later one that only `adds` things, or that also `migrates` gold and prices to cents. */
function rules({ adds = false, migrates = false } = {}) {
  const inCents = (field) =>
    migrates && { version: 2, migrations: { 2: (state) => void (state[field] *= 100) } };
  const Item = schema({ name: t.string(), ...(adds && { level: t.int32().default(1) }) }, "Item");
  const market = defineEntity("market", {
    key: "single",
    access: "open",
    state: schema({ items: t.array(Item), fee: t.int32().default(1) }, "Market"),
    ...inCents("fee"),
    commands: (command) => ({
      list: command({
        args: z.object({ name: z.string(), ...(adds && { level: z.int().optional() }) }),
        run: ({ state }, item) => void state.items.push(item),
      }),
      reverse: command({ run: ({ state }) => void state.items.reverse() }),
      take: command({ run: ({ state }) => (state.items.shift(), state.fee) }),
    }),
  });
  const guild = defineEntity("guild", {
    access: "open",
    state: schema({ gold: t.int32() }, "Guild"),
    commands: (command) => ({ pay: command({ run: ({ state }) => ++state.gold }) }),
  });
  const uses = () => ({ market: market.ref() });
  const base = defineEntity("profile", {
    state: schema({ gold: t.int32().default(100) }, "Player"),
    ...inCents("gold"),
    commands: (command) => ({
      earn: command({ args: z.enum(adds ? ["mine", "fish"] : ["mine"]), run: ({ state }) => ++state.gold }),
      buy: command({
        mode: "server",
        uses,
        run: ({ state, others }) => (state.gold -= others.market.commands.take()),
      }),
      sell: command({
        mode: "server",
        args: z.any(),
        uses,
        run: ({ others }, item) => others.market.commands.list(item),
      }),
      fee: command({ mode: "server", run: ({ read }) => read(market.ref()).fee }),
      ...(adds && { prize: command({ args: z.int(), run: ({ state }, gold) => (state.gold += gold) }) }),
    }),
    queries: (query) => ({ ...(adds && { worth: query({ run: ({ state }) => state.gold }) }) }),
  });
  const profile = base.extend({
    commands: (command) => ({
      tip: command({
        mode: "server",
        args: z.string(),
        uses: (_context, to) => ({ friend: base.ref(to) }),
        run: ({ others }) => others.friend.commands.earn("mine"),
      }),
      ...(adds && {
        gift: command({ args: z.string(), run: ({ send }, to) => send(base.ref(to).bind("prize", 50)) }),
        later: command({
          run: ({ remind, key }) => remind("prize", { after: 1000 }, base.ref(key).bind("prize", 5)),
        }),
        order: command({ mode: "server", run: ({ actions }) => actions.ship() }),
      }),
    }),
  });
  const entities = adds ? [market, guild] : [market];
  return { market, guild, profile, game: defineGame({ name: "rolling", profile, entities }) };
}

const [first, added, migrated] = [rules(), rules({ adds: true }), rules({ adds: true, migrates: true })];
const [ann, bob, market] = [first.profile.ref("ann"), first.profile.ref("bob"), first.market.ref()];

/** An old process, on which bob plays, and then a new one. */
async function deploy({ game }, options = {}) {
  const fleet = fleetOf();
  const old = await fleet.start("old", first.game);
  const tab = await old.connect("bob");
  const next = await fleet.start("new", game, options);
  const stateOf = async (ref) => (await fleet.store.load(ref)).state;
  return { ...fleet, old, next, tab, stateOf };
}

const endOf = (tab) => until(() => tab.frames.find((frame) => frame.error)?.error.code);

describe("During a rolling deploy", () => {
  it("a migrated player who enters at an old process is sent to a new one", async () => {
    const { old, next, ownerOf, stateOf, store } = await deploy(migrated);
    (await old.connect("ann")).leave();
    await until(() => !ownerOf(ann));
    (await next.connect("ann")).leave();
    await until(() => !ownerOf(ann));
    await assert.rejects(old.connect("ann"), { code: "UNAVAILABLE" });
    assert.equal(ownerOf(ann), "new");
    assert.equal(await old.entity(ann).commands.earn("mine"), 10_001);
    assert.deepEqual([await stateOf(ann), await store.listNotes("incident")], [{ gold: 10_001 }, []]);
  });

  it("a migrated player waits for a new process that has gone, and is refused once it stays away", async () => {
    const { old, next, stateOf } = await deploy(migrated);
    await next.connect("ann");
    await next.stop();
    await old.advance(30_000);
    await assert.rejects(old.connect("ann"), { code: "UNAVAILABLE" });
    await old.advance(40_000);
    await assert.rejects(old.connect("ann"), { code: "BAD_STORED_STATE" });
    assert.deepEqual(await stateOf(ann), { gold: 100 });
  });

  it("a message with a new command moves its receiver to a new process", async () => {
    const { next, tab, ownerOf, stateOf } = await deploy(added);
    await (await next.connect("ann")).call("gift", "bob");
    await next.advance(1000);
    assert.deepEqual(
      [await stateOf(bob), ownerOf(bob), await endOf(tab)],
      [{ gold: 150 }, "new", "UNAVAILABLE"],
    );
    assert.deepEqual(await next.runtime.deadLetters.list({}), []);
  });

  it("a new tab's new command is not answered by an old process, and neither is the one behind it", async () => {
    const { next, tab, stateOf } = await deploy(added);
    tab.receive([
      "commands",
      0,
      [
        [1, "prize", [7]],
        [2, "earn", ["mine"]],
      ],
    ]);
    assert.deepEqual([await endOf(tab), await stateOf(bob)], ["UNAVAILABLE", { gold: 100 }]);
    await next.advance(0);
    assert.equal(await (await next.connect("bob")).call("prize", 7), 107);
  });

  it("a new process is still waited for after one missed question, and not after two", async () => {
    const { old, tab, deaf } = await deploy(added);
    const cat = await old.connect("cat");
    deaf.add("new").add("old");
    await old.advance(6000);
    tab.receive(["commands", 0, [[1, "prize", [7]]]]);
    assert.equal(await endOf(tab), "UNAVAILABLE");
    await old.advance(5000);
    assert.equal(await cat.call("prize", 7), "UNKNOWN_COMMAND");
  });

  it("a new process that stops is not waited for", async () => {
    const { next, tab } = await deploy(added);
    await next.stop();
    assert.equal(await tab.call("prize", 7), "UNKNOWN_COMMAND");
  });

  it("a command that no process has is refused, and so are arguments that none accepts", async () => {
    const { next, tab, ownerOf } = await deploy(added);
    assert.deepEqual([await tab.call("cheat"), ownerOf(bob)], ["UNKNOWN_COMMAND", "old"]);
    await assert.rejects(next.entity(bob).commands.earn("steal"), { code: "INVALID_ARGS" });
  });

  const calls = {
    "a new value of an argument": [(next) => next.entity(bob).commands.earn("fish"), 101],
    "a new query": [(next) => next.entity(bob).queries.worth(), 100],
  };
  for (const [what, [call, result]] of Object.entries(calls)) {
    it(`${what} reaches the new rules`, async () => {
      const { next, ownerOf } = await deploy(added);
      assert.deepEqual([await call(next), ownerOf(bob)], [result, "new"]);
    });
  }

  it("a player is handed over while he and another each run a command that uses the other", async () => {
    const { old, tab, ownerOf } = await deploy(added);
    const other = await old.connect("ann");
    other.receive(["commands", 0, [[1, "tip", ["bob"]]]]);
    tab.receive(["commands", 0, [[1, "tip", ["ann"]]]]);
    old.runtime.directory.handOver("profile:bob", "new");
    await old.advance(1000);
    assert.equal(ownerOf(bob), "new");
    assert.equal(await old.entity(ann).commands.tip("bob"), 101);
  });

  it("a new argument is not dropped by the old schema", async () => {
    const { old, next, stateOf } = await deploy(added);
    await old.connect("bob", market);
    await next.entity(market).commands.list({ name: "sword", level: 9 });
    assert.deepEqual((await stateOf(market)).items, [{ name: "sword", level: 9 }]);
  });

  it("a reminder and an action that only the new rules have wait for them", async () => {
    const shipped = [];
    let works = false;
    const ship = () => (works ? shipped.push("mug") : assert.fail("The provider is down."));
    const { old, next, ownerOf, stateOf } = await deploy(added, { backend: { actions: { ship } } });
    for (const [player, command] of [
      ["ann", "later"],
      ["cat", "order"],
    ]) {
      const tab = await next.connect(player);
      await tab.call(command);
      tab.leave();
      await until(() => !ownerOf(first.profile.ref(player)));
      await old.connect(player);
    }
    works = true;
    await old.advance(10_000);
    assert.deepEqual([await stateOf(ann), shipped], [{ gold: 105 }, ["mug"]]);
    assert.deepEqual(await next.runtime.deadLetters.list({}), []);
  });

  it("an entity of a new type is admitted by an old process and lives on a new one", async () => {
    const { old, ownerOf } = await deploy(added);
    const guild = { type: "guild", key: "red" };
    assert.deepEqual(old.runtime.admission.admitJoin("bob", guild), guild);
    assert.throws(() => old.runtime.admission.admitJoin("bob", { type: "clan", key: "red" }), {
      code: "NOT_FOUND",
    });
    await old.runtime.calls.prepare(guild);
    assert.equal(ownerOf(guild), "new");
  });

  it("an old process borrows an entity with a new nested field and leaves no trace", async () => {
    const { next, tab, ownerOf, stateOf } = await deploy(added);
    const watcher = await next.connect("ann", market);
    for (const [name, level] of [
      ["sword", 9],
      ["axe", 2],
      ["bow", 5],
    ])
      await watcher.call("list", { name, level });
    assert.equal(await tab.call("buy"), 99);
    await tab.call("sell", { name: "club" });
    const items = [
      { name: "axe", level: 2 },
      { name: "bow", level: 5 },
      { name: "club", level: 1 },
    ];
    assert.deepEqual(
      [(await next.entity(market).read()).items, (await stateOf(market)).items],
      [items, items],
    );
    const { replica } = next.runtime.directory.get("market:main").data;
    assert.equal(replica.hash(""), new Replica(replica.shape, clone(replica.state), replica.random).hash(""));
    assert.deepEqual(
      [ownerOf(bob), ownerOf(market), watcher.frames.some(({ error }) => error)],
      ["old", "new", false],
    );
  });

  it("an item does not inherit an unknown field from the one whose place it takes in a lent entity", async () => {
    const { old, next, tab, start, stateOf } = await deploy(added);
    await next.entity(market).commands.list({ name: "sword", level: 9 });
    await next.stop();
    const owner = (await start("also old", first.game)).entity(market);
    await old.advance(5000);
    await owner.commands.list({ name: "club" });
    await tab.call("buy");
    await owner.commands.list({ name: "stick" });
    await tab.call("sell", { name: "stone" });
    await owner.commands.reverse();
    assert.deepEqual((await stateOf(market)).items, [{ name: "stone" }, { name: "stick" }, { name: "club" }]);
  });

  for (const [what, later] of Object.entries({ "new fields": added, "a migration": migrated })) {
    it(`a new process with ${what} takes over what it wants to borrow from an old one`, async () => {
      const { old, next, ownerOf, stateOf } = await deploy(later);
      await old.connect("bob", market);
      await (await next.connect("ann")).call("sell", { name: "sword", level: 9 });
      const fee = later === migrated ? 100 : 1;
      assert.deepEqual(
        [await stateOf(market), ownerOf(market)],
        [{ items: [{ name: "sword", level: 9 }], fee }, "new"],
      );
    });
  }

  for (const [command, result] of [
    ["buy", 9900],
    ["fee", 100],
  ]) {
    it(`old rules never take a migrated entity's cents for gold: ${command}`, async () => {
      const { old, next, ownerOf } = await deploy(migrated);
      await old.entity(market).commands.list({ name: "sword" });
      await next.entity(market).read();
      assert.deepEqual([await old.entity(bob).commands[command](), ownerOf(bob)], [result, "new"]);
    });
  }
});
