import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame, secret } from "metaroom";
import { execute } from "../../shared/execute/execute.ts";
import { Replica } from "../../shared/state/replica.ts";
import { initialState } from "../../shared/state/shape.ts";
import { unpack } from "../../shared/value.ts";

const Item = schema(
  { name: t.string(), count: t.int32(), runes: t.map("int8"), curse: secret(t.string()) },
  "Item",
);
const Sword = Item.extend({ edge: t.int8().default(3) }, "Sword");
const Deck = schema({ cards: t.map("int8").default(new Map([["ace", 1]])) }, "Deck");
const Hero = schema(
  { gold: t.int32(), items: t.map(Item), pile: t.array(Item), deck: Deck, spare: Deck },
  "Hero",
);

/** Runs one handler on a new hero, and gives its execution. */
function run(handler, mode = "optimistic") {
  const entity = defineEntity("profile", {
    state: Hero,
    commands: (command) => ({ act: command({ mode, run: handler }) }),
  });
  const replica = new Replica(entity.shape, initialState(entity.shape));
  const game = defineGame({ name: "heroes", profile: entity });
  const invocation = { game, command: entity.commands.act, playerId: "p", now: 7, outside: () => 0 };
  return execute({ entity, key: "p", replica }, invocation);
}
const writes = ({ effects }) => effects[0].changes.map(({ path, value }) => [path.join("."), value]);

describe("ordinary JavaScript in a handler", () => {
  it("does not lose a map's entries to structuredClone", () => {
    const { error } = run(({ state }) => void (state.spare = structuredClone(state.deck)));
    assert.match(error.message, /Copy it with new Map\(map\)/);
    const { result } = run(({ state }) => structuredClone(new Map(state.deck.cards)));
    assert.deepEqual(unpack(result), new Map([["ace", 1]]));
  });

  it("writes through getOrInsert and getOrInsertComputed", () => {
    const execution = run(({ state: { deck } }) => [
      deck.cards.getOrInsert("ace", 9),
      deck.cards.getOrInsertComputed("king", (key) => key.length),
    ]);
    assert.deepEqual([execution.result, writes(execution)], [[1, 4], [["deck.cards.king", 4]]]);
  });

  it("is told when an extended schema's instance has a field that the state cannot hold", () => {
    const { error } = run(({ state }) => void state.items.set("a", new Sword()));
    assert.match(error.message, /"items.a" has no field "edge"/);
  });

  it("returns and emits a new instance as the state holds it, without its hidden fields", () => {
    const { result, effects } = run(({ state, emit }) => {
      const item = new Item({ name: "ring", curse: "greed" });
      item.runes.set("fire", 2);
      state.items.set("a", item);
      emit("found", { item });
      return state.items;
    });
    const item = { name: "ring", count: 0, runes: new Map([["fire", 2]]) };
    assert.deepEqual(unpack(result), new Map([["a", item]]));
    assert.deepEqual(unpack(effects[0].events[0].payload), { item });
    assert.equal(run(() => new Set()).error.code, "INVALID_VALUE");
  });

  it("leaves out the hidden fields of objects that it has just put into the state", () => {
    const { result, effects } = run(({ state, emit }) => {
      state.pile.push({ name: "ring", curse: "greed" });
      emit("found", state.pile);
      return state.items.set("a", { name: "cup", curse: "thirst" });
    }, "server");
    assert.deepEqual(effects[0].events[0].payload, [{ name: "ring" }]);
    assert.deepEqual(unpack(result), new Map([["a", { name: "cup" }]]));
  });

  it("hands its context on by spreading it", () => {
    const pay = ({ state, now, bonus }) => (state.gold += now + bonus);
    assert.deepEqual(writes(run((context) => pay({ ...context, bonus: 1 }))), [["gold", 8]]);
    assert.equal(run(({ state: _state, ...rest }) => rest.serverRandom.int(5, 6), "server").result, 5);
  });
});
