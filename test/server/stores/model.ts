import assert from "node:assert/strict";
import fc from "fast-check";
import { at, create, dumpOf, patch } from "./fixtures.ts";

const key = fc.constantFrom(
  "a",
  "b",
  "0",
  "7",
  "é😀",
  "a b",
  "__proto__",
  "constructor",
  "_bsontype",
  "length",
);
const { object } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(null, true, 0, -1, 2.5, 2 ** 40, 1e300, "", "$gold", "a\0b", "😀\u2028"),
    fc.array(tie("value"), { maxLength: 4 }),
    tie("object"),
  ),
  object: fc.array(fc.tuple(key, tie("value")), { maxLength: 4 }).map(Object.fromEntries),
}));

const step = fc.record({
  action: fc.constantFrom("write", "write", "write", "write", "twice", "stale", "erase", "reopen"),
  address: fc.constantFrom(at("1"), at(1), at("1", "match")),
  state: object,
  wakeAt: fc.option(fc.integer({ min: -5, max: 20 }), { nil: undefined }),
});

export const histories = fc.array(step, { minLength: 10, maxLength: 25 });

const isObject = (item) => typeof item === "object" && item !== null && !Array.isArray(item);

/** The model keeps whole values and derives patches from them, so it shares no logic with the stores. */
function difference(from, to, path, changes) {
  if (isObject(from) && isObject(to)) {
    for (const name of Object.keys(from)) if (!Object.hasOwn(to, name)) changes.unset.push([...path, name]);
    for (const name of Object.keys(to)) {
      difference(Object.hasOwn(from, name) ? from[name] : undefined, to[name], [...path, name], changes);
    }
  } else if (Array.isArray(from) && Array.isArray(to) && to.length >= from.length) {
    to.forEach((item, index) => difference(from[index], item, [...path, index], changes));
  } else if (Array.isArray(from) && JSON.stringify(from.slice(0, to?.length)) === JSON.stringify(to)) {
    changes.truncate.push([path, to.length]);
  } else if (from !== to) changes.set.push([path, to]);
  return changes;
}

export async function checkHistory(store, reopen, history) {
  const model = new Map();
  for (const { address } of history) model.set(address, undefined);
  await Promise.all([at("1"), at(1), at("1", "match")].map((address) => store.erase(address)));
  for (const { action, address, state: fields, wakeAt } of history) {
    const old = model.get(address);
    const timer = wakeAt === undefined ? {} : { wakeAt };
    const state = { fields, list: [1, 2, 3, 4].slice(0, Object.keys(fields).length) };
    if (action === "reopen") store = await reopen(store);
    else if (action === "erase") {
      await store.erase(address);
      model.set(address, undefined);
    } else if (action === "stale") {
      const write = patch(address, old ? old.revision - 1 : 1, { set: [[["state"], state]] }, "other");
      assert.deepEqual(await store.commit([[write]]), ["conflict"]);
    } else {
      const next = { format: 1, revision: old?.revision ?? 0, writer: old?.writer, state, ...timer };
      const write = old
        ? patch(address, old.revision, difference(old, next, [], { set: [], unset: [], truncate: [] }))
        : create(address, state, timer);
      assert.deepEqual(await store.commit([[write]]), ["stored"]);
      if (action === "twice") assert.deepEqual(await store.commit([[write]]), ["stored"]);
      model.set(address, { ...next, revision: next.revision + 1, writer: write.writer });
    }
    assert.deepEqual(await store.load(address), model.get(address));
  }
  const live = [...model].filter(([, document]) => document);
  const items = live.map(([address, document]) => ({ ...address, document }));
  assert.deepEqual(new Set(await dumpOf(store)), new Set(items));
  const due = live.filter(([, document]) => document.wakeAt <= 10).map(([address]) => address);
  assert.deepEqual(new Set(await store.due(10, 10)), new Set(due));
  return store;
}
