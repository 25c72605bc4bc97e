import assert from "node:assert/strict";
import { t } from "@colyseus/schema";
import { migrate } from "../../../server/runtime/entity/migrate.ts";
import { entityOf, struct } from "../check/rules.ts";

const Item = struct({ name: t.string(), level: t.int32() });
const FIELDS = {
  crystals: t.int32().default(300),
  title: t.string().optional(),
  wallet: struct({ cents: t.int32() }),
  bag: t.array(Item),
  chests: t.map(struct({ items: t.array(Item) })),
};
const REST = { title: "Sir", wallet: { cents: 1 }, bag: [], chests: {} };
const WHOLE = { ...REST, crystals: 9300 };

function run(state, step) {
  const entity = entityOf("profile", FIELDS, { version: 2, migrations: { 2: step } });
  const before = structuredClone(state);
  try {
    return migrate(entity, state, 1, "Ann");
  } finally {
    assert.deepEqual(state, before);
  }
}

const misspell = ({ lvl, ...item }) => ({ ...item, levle: lvl });
const OLD = { name: "axe", lvl: 4 };

describe("A migration is refused if it", () => {
  const slips = {
    "moves a value to a misspelt key": [
      { ...REST, gems: 9300 },
      ({ gems, ...rest }) => ({ ...rest, crystal: gems }),
      /"crystal".*lacks "crystals"/,
    ],
    "copies it there, and leaves the old key to be dropped": [
      { ...REST, gems: 9300 },
      (state) => void (state.crystal = state.gems),
      /"crystal".*lacks "crystals"/,
    ],
    "moves it there, and overwrites where it was": [
      REST,
      (state) => void ([state.crystal, state.wallet.cents] = [state.wallet.cents, 0]),
      /"crystal".*lacks "crystals"/,
    ],
    "misspells an optional field": [
      { ...WHOLE, title: null, rank: "Sir" },
      ({ rank, ...rest }) => ({ ...rest, titel: rank }),
      /"titel".*lacks "title"/,
    ],
    "misspells within an object": [
      { ...WHOLE, wallet: { coins: 5 } },
      (state) => void (state.wallet = { cent: state.wallet.coins }),
      /"wallet.cent".*lacks "wallet.cents"/,
    ],
    "puts the right key on the wrong level": [
      { ...WHOLE, wallet: {}, coins: 5 },
      ({ coins, ...rest }) => ({ ...rest, cents: coins }),
      /"cents".*lacks "wallet.cents"/,
    ],
    "misspells in one item of an array": [
      { ...WHOLE, bag: [{ name: "hoe", level: 1 }, OLD] },
      (state) => void (state.bag[1] = misspell(state.bag[1])),
      /"bag\[\].levle".*lacks "bag\[\].level"/,
    ],
    "misspells in an array within a map": [
      { ...WHOLE, chests: { "a%2Eb": { items: [OLD] } } },
      ({ chests }) => void (chests["a.b"].items = chests["a.b"].items.map(misspell)),
      /"chests\[\].items\[\].levle".*lacks "chests\[\].items\[\].level"/,
    ],
    "moves a declared value into a key that was left behind": [
      { ...WHOLE, crystal: 1 },
      ({ crystals, ...rest }) => ({ ...rest, crystal: crystals }),
      /"crystal".*lacks "crystals"/,
    ],
    "returns a promise, which would leave an empty state": [
      WHOLE,
      (state) => Promise.resolve(state),
      /a promise/,
    ],
  };
  for (const [title, [state, step, message]] of Object.entries(slips))
    it(title, () => assert.throws(() => run(state, step), { code: "BAD_STORED_STATE", message }));
});

describe("A migration passes if it", () => {
  const junk = { name: "axe", junk: 1 };
  const honest = {
    "renames a field": [{ ...REST, gems: 9300 }, ({ gems, ...rest }) => ({ ...rest, crystals: gems }), WHOLE],
    "deletes one field while another is new": [{ ...REST, gems: 1 }, (state) => void delete state.gems, REST],
    "meets a key that was left behind, beside a new field": [
      { ...REST, junk: 1, gems: 1 },
      (state) => void delete state.gems,
      { ...REST, junk: 1 },
    ],
    "leaves a key of its own, and loses nothing": [
      REST,
      (state) => void (state.tmp = 1),
      { ...REST, tmp: 1 },
    ],
    "sets an old key to undefined": [
      { ...REST, gems: 1 },
      (state) => void (state.gems = undefined),
      { ...REST, gems: undefined },
    ],
    "reorders items, of which one has a key left behind": [
      { ...WHOLE, bag: [{ name: "hoe", level: 2 }, junk] },
      (state) => void state.bag.reverse(),
      { ...WHOLE, bag: [junk, { name: "hoe", level: 2 }] },
    ],
    "gives such an item another key in its map": [
      { ...WHOLE, chests: { old: { items: [junk] } } },
      (state) => void (state.chests = { new: state.chests.old }),
      { ...WHOLE, chests: { new: { items: [junk] } } },
    ],
  };
  for (const [title, [state, step, expected]] of Object.entries(honest))
    it(title, () => assert.deepEqual(run(state, step), expected));
});
