import assert from "node:assert/strict";
import fc from "fast-check";
import { Board } from "../../server/runtime/indexes/board.ts";
import { encodeTuple } from "../../server/runtime/support/sort-keys.ts";
import { compareKeys } from "../../server/stores/addresses.ts";
import { memoryStore } from "../../server/stores/memory.ts";
import { openStore } from "../../server/stores/open.ts";
import { rigOf } from "../server/runtime/rig.ts";
import { at, closed, create, patch, patient } from "../server/stores/fixtures.ts";
import { tempDir } from "../support/cleanup.ts";
import { onEachStore } from "../support/stores.ts";
import { guild, indexes, rulesWith } from "./game.ts";

const text = fc.oneof(
  fc.constantFrom("", "a", "ab", "a\0", "\uffff", "😀"),
  fc.string({ unit: "binary", maxLength: 3 }),
);
const part = fc.oneof(
  text,
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc.integer({ min: -1, max: 1 }),
);

describe("sort keys", () => {
  it("compare as their tuples do, in any directions", () => {
    const tuple = fc.array(part, { maxLength: 3 });
    const compare = (a, b, order) => {
      for (let index = 0; index < Math.min(a.length, b.length); index++) {
        const isTurned = order[index] === "d" && typeof a[index] === typeof b[index];
        const sign = Math.sign(compareKeys(a[index], b[index]));
        if (sign) return isTurned ? -sign : sign;
      }
      return Math.sign(a.length - b.length);
    };
    const property = fc.property(tuple, tuple, fc.stringMatching(/^[ad]{3}$/), (a, b, order) => {
      const [first, second] = [encodeTuple(a, order), encodeTuple(b, order)];
      assert.equal(first < second ? -1 : Number(first > second), compare(a, b, order));
      assert.ok(first === second || !first.startsWith(second));
    });
    fc.assert(property, { seed: 1, numRuns: 3000 });
  });
});

describe("a board's blocks", () => {
  const sortOf = (number) => String(number).padStart(6, "0");
  function boardOf(sorts, scheduler?) {
    const work = { visited: 0 };
    const count = async (from, before, limit) => {
      await scheduler?.schedule(Promise.resolve());
      const found = [...sorts]
        .filter((sort) => sort >= from && sort < before)
        .sort()
        .slice(0, limit);
      work.visited += found.length;
      await scheduler?.schedule(Promise.resolve());
      return { count: found.length, last: found[limit - 1] };
    };
    return { board: new Board("", count, 4), work };
  }

  it("keep the work for a position small, however far down it is", async () => {
    const { board, work } = boardOf(new Set(Array.from({ length: 1000 }, (_, index) => sortOf(index))));
    await board.position(sortOf(999));
    work.visited = 0;
    assert.deepEqual([await board.position(sortOf(998)), await board.position(sortOf(503))], [998, 503]);
    assert.ok(work.visited <= 8, `${work.visited}`);
  });

  it("are exact again after writes that raced with their counts", async () => {
    const toggles = fc.uniqueArray(fc.nat(39), { maxLength: 30 });
    const property = fc.asyncProperty(fc.scheduler(), toggles, async (scheduler, numbers) => {
      const sorts = new Set(Array.from({ length: 20 }, (_, index) => sortOf(index * 2)));
      const { board } = boardOf(sorts, scheduler);
      const step = () => scheduler.schedule(Promise.resolve());
      const write = async (sort) => {
        await step();
        const sentAt = performance.now();
        const change = sorts.delete(sort) ? -1 : (sorts.add(sort), 1);
        await step();
        board.hear(sort, change, sentAt);
      };
      const reads = [39, 20, 39].map((number) =>
        step().then(() => board.position(sortOf(number), sortOf(39))),
      );
      await scheduler.waitFor(Promise.all([...reads, ...numbers.map(sortOf).map(write)]));
      for (const [index, sort] of [...sorts].sort().entries())
        assert.equal(await scheduler.waitFor(board.position(sort)), index);
    });
    await fc.assert(property, { seed: 1, numRuns: 150 });
  });

  it("take in a write that they never heard of, when they are refreshed or a page spans them", async () => {
    const sorts = new Set(Array.from({ length: 20 }, (_, index) => sortOf(index)));
    const { board } = boardOf(sorts);
    await board.position(sortOf(19));
    sorts.delete(sortOf(5));
    await board.position(sortOf(4), sortOf(10));
    assert.equal(await board.position(sortOf(19)), 18);
    sorts.delete(sortOf(1));
    const since = performance.now();
    while (await board.refreshOne(since));
    assert.equal(await board.position(sortOf(19)), 17);
  });
});

function keepsIndexes(open, runs) {
  it("refuses a second holder of a sort key, also in one batch, and frees it with its holder", async () => {
    const store = patient(await closed(open()));
    await store.prepareIndex?.("profile", "name:au");
    const holding = (sort) => ({ sortKeys: { "name:au": sort }, entries: { "name:au": "{}" } });
    const take = (key, sort) =>
      patch(at(key), 1, { set: Object.entries(holding(sort)).map(([field, value]) => [[field], value]) });
    const commit = async (...writes) =>
      (await store.commit(writes.map((write) => [write]))).map((outcome) => outcome.code ?? outcome);
    const first = [
      create(at("a"), {}, holding("01")),
      create(at("b"), {}, holding("01")),
      create(at("c"), {}),
    ];
    assert.deepEqual(await commit(...first), ["stored", "TAKEN", "stored"]);
    assert.deepEqual([await commit(take("c", "01")), (await store.load(at("c"))).revision], [["TAKEN"], 1]);
    await store.erase(at("a"));
    assert.deepEqual(await commit(take("c", "01")), ["stored"]);
    const all = { type: "profile", slot: "name:au", from: "", before: "g" };
    assert.deepEqual(await store.readIndex(all, 9), [{ key: "c", sort: "01", entry: "{}" }]);
  });

  it("agrees with a sorted array through writes, erasures and reloads", async () => {
    const step = fc.record({
      key: fc.nat(24),
      change: fc.oneof(
        { weight: 8, arbitrary: fc.record({ score: fc.integer({ min: -3, max: 3 }) }) },
        fc.record({ name: fc.constantFrom("", "a", "A", "b") }),
        fc.constantFrom("erase", "unload"),
      ),
      limit: fc.integer({ min: 1, max: 7 }),
    });
    const { game } = rulesWith({ name: indexes.name, score: indexes.score });
    const property = fc.asyncProperty(fc.array(step, { minLength: 40, maxLength: 70 }), async (steps) => {
      const store = await closed(open());
      const { runtime, entity, logged } = rigOf(game, { store, rankBlockSize: 3 });
      await runtime.indexes.filling.start();
      const board = runtime.server.index(guild, "score");
      const model = new Map();
      const sorted = () =>
        [...model]
          .filter(([, { score }]) => score)
          .sort(([, a], [, b]) => b.score - a.score || a.since - b.since)
          .map(([key, { score, name }], index) => ({ key, value: score, rank: index + 1, row: { name } }));
      for (const [since, { key, change, limit }] of steps.entries()) {
        const before = model.get(key) ?? { score: 0, name: "" };
        const isTaken = [...model].some(
          ([other, { name }]) => other !== key && name && name.toLowerCase() === change.name?.toLowerCase(),
        );
        if (change === "erase") {
          model.delete(key);
          await runtime.eraseEntity({ type: "guild", key });
        } else if (change === "unload") {
          await runtime.directory.whileUnloaded(`guild:${key}`, async () => {});
        } else if (isTaken) {
          await assert.rejects(entity(guild.ref(key)).commands.set(change), { code: "TAKEN" });
        } else {
          await entity(guild.ref(key)).commands.set(change);
          model.set(key, {
            ...before,
            ...change,
            ...((change.score ?? before.score) !== before.score && { since }),
          });
        }
        const rows = sorted();
        assert.equal(await board.rank(key), rows.find((row) => row.key === key)?.rank);
        if (since % 10 < 9) continue;
        assert.deepEqual(await board.ranks([...model.keys()]), rows);
        for (const reverse of [false, true]) {
          const paged = [];
          for (let after, page; !page || after; after = page.next)
            paged.push(...(page = await board.list({ limit, after, reverse })).rows);
          assert.deepEqual(paged, reverse ? rows.toReversed() : rows);
        }
      }
      await runtime.stop();
      assert.deepEqual(logged, []);
    });
    await fc.assert(property, { seed: 1, numRuns: runs, endOnFailure: true });
  });
}

describe("indexes in the memory store", () => keepsIndexes(async () => memoryStore(), 15));

onEachStore("indexes in a store", (mongoUri) => {
  keepsIndexes(() => openStore({ game: "ranked", dataDir: tempDir(), mongoUri: mongoUri() }), 2);

  it("takes the longest names, values and keys that the limits allow", async () => {
    const long = "n".repeat(48);
    const [type, slot] = [long, `${long}:${"a".repeat(8)}pgs@${"%2E".repeat(32)}`];
    const value = encodeTuple(["é".repeat(128), ...Array(7).fill(1)]);
    const sort =
      encodeTuple(["g".repeat(64), 1, 1, 1]) + value + "0".repeat(20) + encodeTuple(["語".repeat(128)]);
    const store = patient(await closed(openStore({ game: "g", dataDir: tempDir(), mongoUri: mongoUri() })));
    await store.commit([
      [create(at("語".repeat(128), type), {}, { sortKeys: { [slot]: sort }, entries: { [slot]: "{}" } })],
    ]);
    assert.deepEqual(await store.countIndex({ type, slot, from: "", before: `${sort}g` }, 1), {
      count: 1,
      last: sort,
    });
  });
});
