import { DOCUMENT_FORMAT } from "../../../server/stores/store.ts";
import { afterTest } from "../../support/cleanup.ts";
import { rigOf } from "../runtime/rig.ts";
import game from "./game.ts";

export const DAY = 86_400_000;
export const GRANT = { id: "gift", command: "grant", args: { gold: 1 } };

export const range = (count) => Array.from({ length: count }, (_, index) => index);

/** Stores entities as if they had played before. */
export async function seed(store, type, keys, stateOf = (_key) => ({})) {
  for (let start = 0; start < keys.length; start += 5000) {
    const items = keys.slice(start, start + 5000).map((key) => {
      const state = { gold: 0, mood: "", log: [], ...stateOf(key) };
      const document = { format: DOCUMENT_FORMAT, revision: 1, writer: "seed", version: 1, time: 0 };
      return { type, key, document: { ...document, random: [1, 2, 3, 4], state } };
    });
    await store.restore(items);
  }
}

/** Each stored document of a type, by key. */
export async function documentsOf(store, type) {
  const found = new Map();
  for await (const item of store.dump()) if (item.type === type) found.set(item.key, item.document);
  return found;
}

/** How many entities have each amount of gold. */
export async function goldOf(store, type = "purse") {
  const counts = {};
  for (const { state } of (await documentsOf(store, type)).values())
    counts[state.gold] = (counts[state.gold] ?? 0) + 1;
  return counts;
}

export const countsOf = ({ status, done, rejected, failed, skipped, retrying }) =>
  Object.fromEntries(
    Object.entries({ status, done, rejected, failed, skipped, retrying }).filter(([, n]) => n),
  );

export function start(options = {}, rules = game) {
  const rig = rigOf(rules, options);
  afterTest(() => void rig.runtime.jobs.stop());
  const { jobs } = rig.runtime.server;
  return {
    ...rig,
    jobs,
    counts: async (id = "gift") => countsOf(await jobs.get(id)),
    /** Lets the time pass at once, as for a machine that was asleep. */
    async jump(ms) {
      rig.skew.ms += ms;
      await rig.advance(0);
    },
  };
}

/** A store for one process. After `kill` its calls never end, which is all that others see of a crash. */
export function mortal(store, beforeWrite = () => {}) {
  let isDead = false;
  const never = new Promise(() => {});
  const writes = ["commit", "putNote", "swapNote", "deleteNotes"];
  const methods = [...writes, "load", "keys", "getNote", "listNotes", "due", "readIndex", "readEntries"].map(
    (name) => [
      name,
      async (...args) => {
        if (isDead) return never;
        const after = writes.includes(name) && (await beforeWrite(name, ...args));
        if (isDead) return never;
        const result = await store[name](...args);
        if (after) after();
        return isDead ? never : result;
      },
    ],
  );
  return { ...store, ...Object.fromEntries(methods), kill: () => void (isDead = true) };
}
