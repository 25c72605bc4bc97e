import assert from "node:assert/strict";
import fc from "fast-check";
import { memoryStore } from "../../../server/stores/memory.ts";
import { openStore } from "../../../server/stores/open.ts";
import { tempDir } from "../../support/cleanup.ts";
import { startMongod } from "../../support/mongod.ts";
import { describeWith } from "../../support/needs.ts";
import { at, create, documentOf, dumpOf, note, patch, patient, setGold } from "./fixtures.ts";
import { checkHistory, histories } from "./model.ts";

function keepsTheContract(open, { transactions = true, runs = 40 } = {}) {
  let games = 0;
  let game, store;
  beforeEach(async () => (store = await open((game = `game${++games}`))));
  afterEach(() => store.close());
  const [ann, bob] = [at("ann"), at("bob")];
  const commit = (...writes) => store.commit(writes.map((write) => [write]));

  it("stores a document with fields it does not know, and patches it", async () => {
    await store.ping();
    assert.equal(await store.load(ann), undefined);
    await commit(create(ann, { gold: 1, gone: 1, empty: {}, grow: [1], cut: [1, 2, 3] }, { extra: [{}] }));
    const changes = {
      set: [
        [["state", "grow", 1], 2],
        [["state", "grow", 2], { a: null }],
      ],
      unset: [
        ["state", "gone"],
        ["state", "never"],
      ],
      truncate: [[["state", "cut"], 0]],
    };
    assert.deepEqual(await commit(patch(ann, 1, changes, "b")), ["stored"]);
    const state = { gold: 1, empty: {}, grow: [1, 2, { a: null }], cut: [] };
    assert.deepEqual(await store.load(ann), documentOf(state, { extra: [{}], revision: 2, writer: "b" }));
  });

  it("tells a repeated write from another writer's", async () => {
    await commit(create(ann, { gold: 1 }), create(bob, { gold: 1 }));
    assert.deepEqual(await commit(create(ann, { gold: 1 }), create(bob, {}, {}, "b")), [
      "stored",
      "conflict",
    ]);
    await commit(setGold(ann, 1, 2), setGold(bob, 1, 2));
    assert.deepEqual(await commit(setGold(ann, 1, 2), setGold(bob, 1, 9, "b")), ["stored", "conflict"]);
    assert.deepEqual(await store.load(bob), documentOf({ gold: 2 }, { revision: 2, writer: "a1" }));
  });

  /** What the manual tells an operator to do for an online player. */
  async function edit(address, gold) {
    const stored = await store.load(address);
    await store.restore([
      { ...address, document: { ...stored, state: { gold }, revision: stored.revision + 1 } },
    ]);
  }

  it("takes an operator's edit neither for a write that has not landed, nor for the loss of one that has", async () => {
    await commit(create(ann, { gold: 1 }), create(bob, { gold: 1 }));
    await commit(setGold(bob, 1, 2));
    await edit(ann, 50);
    await edit(bob, 60);
    assert.deepEqual(await commit(setGold(ann, 1, 2), setGold(bob, 1, 2)), ["conflict", "stored"]);
    assert.deepEqual(await commit(setGold(bob, 2, 3)), ["conflict"]);
    assert.deepEqual(
      (await dumpOf(store)).map(({ document }) => document.state.gold),
      [50, 60],
    );
  });

  if (transactions) {
    it("knows a repeated group by any one of its writes", async () => {
      await commit(create(ann, { gold: 1 }), create(bob, { gold: 1 }));
      const trade = [setGold(ann, 1, 0), setGold(bob, 1, 2)];
      await store.commit([trade]);
      await commit(setGold(ann, 2, 7, "other"));
      await edit(bob, 60);
      assert.deepEqual(await store.commit([trade]), ["stored"]);
      assert.deepEqual(await store.commit([[setGold(ann, 3, 0), setGold(bob, 2, 9)]]), ["conflict"]);
      assert.deepEqual(
        (await dumpOf(store)).map(({ document }) => document.state.gold),
        [7, 60],
      );
    });
  }

  it("applies a patch with thousands of paths, wherever they lead", async () => {
    const numbers = Array.from({ length: 1000 }, (_, index) => index);
    const mapOf = (value) => Object.fromEntries(numbers.map((n) => [`k${n}`, value(n)]));
    const items = mapOf((level) => ({ level, unknown: true }));
    await commit(create(ann, { items, gone: mapOf(Number), rows: [[], numbers], cut: numbers, gold: 1 }));
    const write = patch(ann, 1, {
      set: [
        ...numbers.map((n) => [["state", "items", `k${n}`, "level"], n + 1]),
        ...numbers.map((n) => [["state", "rows", 0, n], -n - 1]),
        [["state", "gold"], 2],
        [["wakeAt"], 5],
      ],
      unset: numbers.flatMap((n) => [
        ["state", "gone", `k${n}`],
        ["state", "never", `k${n}`],
      ]),
      truncate: [
        [["state", "cut"], 1],
        [["state", "rows", 1], 2],
      ],
    });
    assert.deepEqual([await commit(write), await commit(write)], [["stored"], ["stored"]]);
    assert.deepEqual(await commit({ ...write, writer: "b" }), ["conflict"]);
    const misfit = patch(ann, 2, { set: numbers.map((n) => [["state", "gold", `k${n}`], n]) });
    assert.match((await commit(misfit))[0].message, /no place for "state.gold.k0"/);
    const state = {
      items: mapOf((n) => ({ level: n + 1, unknown: true })),
      gone: {},
      rows: [numbers.map((n) => -n - 1), [0, 1]],
      cut: [0],
      gold: 2,
    };
    assert.deepEqual(await store.load(ann), documentOf(state, { revision: 2, writer: "a1", wakeAt: 5 }));
  });

  it("does not bring an erased entity back", async () => {
    await commit(create(ann, { gold: 1 }, { wakeAt: 1 }));
    await store.erase(ann);
    assert.deepEqual(await commit(setGold(ann, 1, 2)), ["conflict"]);
    assert.deepEqual([await dumpOf(store), await store.due(5, 5)], [[], []]);
  });

  it("refuses a patch that does not fit, whole, and stores the others", async () => {
    await commit(create(ann, { gold: 1, bag: "text" }), create(bob, { gold: 1 }));
    const set = [
      [["state", "gold"], 5],
      [["state", "bag", "axe"], 1],
    ];
    const [refused, stored] = await commit(patch(ann, 1, { set }), setGold(bob, 1, 2));
    assert.match(refused.message, /profile "ann".*bag/);
    assert.equal(stored, "stored");
    assert.deepEqual(await store.load(ann), documentOf({ gold: 1, bag: "text" }));
  });

  it("shares no value with its callers", async () => {
    const bag = Object.freeze({ axe: 1 });
    await commit(create(ann, Object.freeze({ bag })));
    await commit(patch(ann, 1, { set: [[["state", "spare"], bag]] }));
    await commit(patch(ann, 2, { set: [[["state", "spare", "axe"], 2]] }));
    const [first, second] = await Promise.all([store.load(ann), store.load(ann)]);
    first.state.bag.axe = 9;
    for (const { state } of [second, await store.load(ann)])
      assert.deepEqual(state, { bag, spare: { axe: 2 } });
  });

  it(transactions ? "stores a group whole or not at all" : "refuses groups", async () => {
    assert.equal(store.transactions, transactions);
    const match = at(1, "match");
    const opening = [create(ann, { gold: 1 }), create(bob, { gold: 1 }), create(match, { gold: 1 })];
    if (!transactions) return assert.match((await store.commit([opening]))[0].message, /replica set/);
    const trade = [setGold(ann, 1, 0), setGold(match, 1, 2)];
    for (const group of [opening, opening, trade, trade])
      assert.deepEqual(await store.commit([group]), ["stored"]);
    const before = await dumpOf(store);
    assert.deepEqual(await store.commit([[setGold(bob, 1, 7), setGold(match, 1, 7, "b")]]), ["conflict"]);
    assert.deepEqual(await store.commit([[setGold(bob, 1, 7), create(match, {})]]), ["conflict"]);
    const misfit = patch(match, 2, { truncate: [[["state", "gold"], 0]] });
    assert.ok((await store.commit([[setGold(bob, 1, 7), misfit]]))[0] instanceof Error);
    assert.deepEqual(await dumpOf(store), before);
  });

  it("takes many calls and loads at once", async () => {
    const keys = Array.from({ length: 600 }, (_, index) => index);
    const groups = [];
    for (const key of keys) {
      if (transactions && key % 20 === 1) groups.at(-1).push(create(at(key), key));
      else groups.push([create(at(key), key)]);
    }
    const calls = [groups.slice(0, 9), groups.slice(9, 300), groups.slice(300)].map((part) =>
      store.commit(part),
    );
    assert.deepEqual(new Set((await Promise.all(calls)).flat()), new Set(["stored"]));
    assert.deepEqual(await Promise.all(keys.map(async (key) => (await store.load(at(key))).state)), keys);
  });

  it("gives one field of a document", async () => {
    await commit(create(ann, { gold: 1 }, { outbox: { a: 1 } }), create(bob, {}));
    await commit(patch(ann, 1, { set: [[["outbox", "b"], 2]] }));
    const asked = [ann, ann, bob, at("nobody")].map((address) => store.loadField(address, "outbox"));
    const outbox = { a: 1, b: 2 };
    assert.deepEqual(await Promise.all(asked), [outbox, outbox, undefined, undefined]);
    (await asked[0]).a = 9;
    assert.deepEqual([await asked[1], await store.loadField(ann, "outbox")], [outbox, outbox]);
  });

  it("lists what is due, the longest overdue first", async () => {
    const match = at(3, "match");
    await commit(create(ann, {}, { wakeAt: 30 }), create(bob, {}), create(match, {}, { wakeAt: 20 }));
    assert.deepEqual(await store.due(19, 9), []);
    assert.deepEqual(await store.due(30, 9), [match, ann]);
    const latest = [
      store.due(19, 9, true),
      store.due(29, 9, true),
      store.due(30, 1, true),
      store.due(99, 9, true),
    ];
    assert.deepEqual(await Promise.all(latest), [[], [match], [ann], [ann, match]]);
    await commit(patch(bob, 1, { set: [[["wakeAt"], 5]] }), patch(match, 1, { unset: [["wakeAt"]] }));
    assert.deepEqual(await store.due(99, 9), [bob, ann]);
    assert.deepEqual([await store.due(99, 1), await store.due(99, 0)], [[bob], []]);
  });

  it("lists keys in order, by prefix", async () => {
    const keys = [-7, 0, 2, 10, 2 ** 40, "", "$x", "10", "a", "a\0b", "a.*", "ab", "b", "\uffff", "😀"];
    await commit(...keys.toReversed().map((key) => create(at(key), {})), create(at("aa", "profiles"), {}));
    assert.deepEqual(await store.keys("profile", "", 99), keys);
    assert.deepEqual(await store.keys("profile", "a", 3), ["a", "a\0b", "a.*"]);
    assert.deepEqual(await store.keys("profile", "a.", 9), ["a.*"]);
    assert.deepEqual(await store.keys("profile", "1", 9), ["10"]);
    assert.deepEqual([await store.keys("other", "", 9), await store.keys("profile", "", 0)], [[], []]);
    for (const [index, after] of keys.entries())
      assert.deepEqual(await store.keys("profile", "", 4, after), keys.slice(index + 1, index + 5));
    assert.deepEqual(await store.keys("profile", "a", 9, "a.*"), ["ab"]);
    assert.deepEqual(await store.keys("profile", "ab", 9, 2), ["ab"]);
    assert.deepEqual(await store.keys("profile", "a", 9, "c"), []);
  });

  it("keeps, filters and deletes notes", async () => {
    const body = JSON.parse('{"a.b":{"$c":"\\ud800","":[],"__proto__":1}}');
    const notes = [
      note("log", "", "ann"),
      note("log", "2", "bob"),
      note("log", "3"),
      note("log", "4", "bob"),
    ];
    for (const each of [...notes, note("logs", "1", "ann"), note("log", "4", "ann", body)])
      await store.putNote(each);
    const ids = async (filter?) => (await store.listNotes("log", filter)).map((each) => each.id);
    assert.deepEqual(await store.getNote("log", "4"), note("log", "4", "ann", body));
    assert.equal(await store.getNote("log", "1"), undefined);
    assert.deepEqual(await ids(), ["4", "3", "2", ""]);
    assert.deepEqual([await ids({ player: "ann" }), await ids({ player: "bob" })], [["4", ""], ["2"]]);
    assert.deepEqual(await ids({ before: "4", limit: 2 }), ["3", "2"]);
    await store.deleteNotes("log", { id: "3", player: "ann" });
    await store.deleteNotes("log", { player: "ann", before: "4" });
    await store.deleteNotes("log", { id: "2" });
    assert.deepEqual(await ids(), ["4", "3"]);
    await store.deleteNotes("log", {});
    assert.deepEqual(await dumpOf(store), [{ note: note("logs", "1", "ann") }]);
  });

  it("swaps a note only if it is as it was read, so that one of many racers wins", async () => {
    const race = async (read, round: string) => {
      const rivals = ["ann", "bob", "cy", "di"].map((name) => note("seat", "1", name, { name, round }));
      const won = await Promise.all(rivals.map((next) => store.swapNote({ read, next })));
      assert.equal(won.filter(Boolean).length, 1);
      const winner = rivals[won.indexOf(true)];
      assert.deepEqual(await store.listNotes("seat", { player: winner.player }), [winner]);
      return winner;
    };
    const first = await race(undefined, "first");
    const second = await race(first, "second");
    assert.equal(await store.swapNote({ read: first }), false);
    assert.equal(await store.swapNote({ read: second }), true);
    assert.equal(await store.swapNote({ read: second, next: first }), false);
    assert.deepEqual(await dumpOf(store), []);
  });

  it("restores over what is there", async () => {
    await commit(create(ann, { gold: 1, old: 1 }, { wakeAt: 1 }));
    await commit(setGold(ann, 1, 2));
    const items = [
      { ...ann, document: documentOf({ gold: 7 }, { wakeAt: 9 }) },
      { note: note("ban", "x", "ann") },
    ];
    await store.restore(items);
    assert.deepEqual(await dumpOf(store), items);
    assert.deepEqual([await store.due(8, 9), await store.due(9, 9)], [[], [ann]]);
  });

  it("agrees with a model over random histories", async () => {
    const reopen = async () => (await store.close(), (store = await open(game)));
    const property = fc.asyncProperty(
      histories,
      async (history) => void (await checkHistory(store, reopen, history)),
    );
    await fc.assert(property, { seed: 3, numRuns: runs, endOnFailure: true });
  });
}

describe("the memory store", () => {
  const stores = {};
  keepsTheContract((game) => (stores[game] ??= memoryStore()), { runs: 200 });
});

describe("the embedded store", () => {
  let dataDir;
  beforeEach(() => void (dataDir = tempDir()));
  keepsTheContract((game) => openStore({ game, dataDir }));
});

for (const replicaSet of [false, true]) {
  describeWith(
    ["mongod"],
    `the MongoDB store on a ${replicaSet ? "replica set" : "standalone server"}`,
    () => {
      let mongod;
      before(async () => (mongod = await startMongod({ replicaSet })));
      after(() => mongod?.stop());
      keepsTheContract((game) => openStore({ game, dataDir: "", mongoUri: mongod.uri }).then(patient), {
        transactions: replicaSet,
        runs: 15,
      });
    },
  );
}
