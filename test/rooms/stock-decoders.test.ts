/** The server's handshake and deltas, read by each stock client's own room, decoder and callbacks. */
import assert from "node:assert/strict";
import { Protocol } from "@colyseus/core";
import { schema, t } from "@colyseus/schema";
import fc from "fast-check";
import { handshakeOf } from "../../rooms/stock-versions.ts";
import { ownFieldsIn } from "../../server/runtime/sync/personal-changes.ts";
import { SharedMirror } from "../../server/runtime/sync/shared-mirror.ts";
import { diff } from "../../shared/state/diff.ts";
import { draft } from "../../shared/state/draft.ts";
import { project } from "../../shared/state/hidden.ts";
import { Replica } from "../../shared/state/replica.ts";
import { initialState, isCollection, shapeOf } from "../../shared/state/shape.ts";
import { anyEdits, applyEdits, plain, Rich } from "../fixtures/edits.ts";
import { anyState, PLAYERS } from "./any-state.ts";
import { forEachSdk } from "./stock-sdks.ts";

const RUNS = Number(process.env.RUNS ?? 30);

const itemOf = (shape, item) => (isCollection(shape.of) ? item.items : item);

/** A client's state as plain objects, arrays and Maps. */
function read(shape, node) {
  if (node === undefined || shape.kind === "primitive") return node;
  if (shape.kind === "struct")
    return Object.fromEntries(shape.fields.map(({ name, shape }) => [name, read(shape, node[name])]));
  const item = (value) => read(shape.of, itemOf(shape, value));
  if (shape.kind === "array") return Array.from(node, item);
  return new Map(Array.from(node, ([key, value]) => [key, item(value)]));
}

/** Follows a node through the client's callbacks alone. The result gives what they have told of it. */
function follow($, shape, node): () => unknown {
  if (node === undefined || shape.kind === "primitive") return () => node;
  const told = new Map();
  const entries = () => [...told].map(([key, get]) => [key, get()]);
  if (shape.kind === "struct") {
    for (const field of shape.fields)
      $(node).listen(field.name, (value) => told.set(field.name, follow($, field.shape, value)));
    return () => Object.fromEntries(entries());
  }
  const tell = (item, key) =>
    told.set(key, isCollection(shape.of) ? followBox($, shape.of, item) : follow($, shape.of, item));
  $(node).onAdd(tell);
  $(node).onRemove((_item, key) => told.delete(key));
  if (shape.of.kind === "primitive") $(node).onChange((item, key) => item === undefined || tell(item, key));
  if (shape.kind === "map") return () => new Map(entries());
  return () => Array.from({ length: told.size }, (_, index) => told.get(index)?.());
}

function followBox($, shape, box) {
  const get = follow($, { kind: "struct", fields: [{ name: "items", shape }] }, box);
  return () => get().items;
}

/** A server's state with its mirror, and the clients that have joined it, as one player and the other in turn. */
function startWorld(State, { Room, getStateCallbacks }, isOlder: boolean, warnings: string[]) {
  const shape = shapeOf(State, "State");
  const server = new Replica(shape, initialState(shape));
  const mirror = new SharedMirror(shape, server.state);
  const rooms = [];
  const receive = (room, ...parts) => room.onMessageCallback({ data: Buffer.concat(parts) });
  return {
    shape,
    join() {
      const viewer = PLAYERS[rooms.length % PLAYERS.length];
      if (rooms.length < PLAYERS.length)
        mirror.addOverlay(viewer, ownFieldsIn(shape, server.state, [], new Set([viewer])));
      const room = Object.assign(new Room("room"), { connection: { send() {} } });
      receive(room, handshakeOf(shape, "token", isOlder));
      if (!isOlder) warnings.length = 0;
      rooms.push({ room, viewer, told: follow(getStateCallbacks(room), shape, room.state) });
      receive(room, Buffer.of(Protocol.ROOM_STATE), mirror.snapshot(viewer));
    },
    run(change, whole = false) {
      const copy = draft(shape, server.state);
      change(copy);
      const changes = diff(shape, server.state, copy, "State", whole);
      server.apply(changes);
      mirror.apply(changes);
    },
    /** Sends the deltas, and compares every client with the server. */
    check() {
      const { shared, own } = mirror.takeDeltas();
      for (const { room, viewer, told } of rooms) {
        const expected = plain(project(shape, server.state, viewer));
        for (const patch of own?.get(viewer) ?? shared)
          receive(room, Buffer.of(Protocol.ROOM_STATE_PATCH), patch);
        assert.deepEqual(plain(read(shape, room.state)), expected);
        assert.deepEqual(plain(told()), expected);
      }
      assert.deepEqual(warnings, []);
    },
  };
}

forEachSdk("every kind of state reaches", (sdk, warnings, name) => {
  // Version 0.17 gets either handshake, depending on the join option `sdk`.
  const isOlder = (seed) => name.endsWith("0.16") || (name.endsWith("0.17") && seed % 2 === 0);

  it("for random declarations and commands, joining early and late", () => {
    for (let seed = 0; seed < RUNS; seed++) {
      const { State, edit, below } = anyState(seed);
      const world = startWorld(State, sdk, isOlder(seed), warnings);
      try {
        for (let batch = 0; batch < 16; batch++) {
          if (batch % 6 === 0) world.join();
          for (let commands = 1 + below(4); commands > 0; commands--)
            world.run(
              (state) => Array.from({ length: 1 + below(4) }, () => edit(world.shape, state)),
              below(40) === 0,
            );
          world.check();
        }
      } catch (error) {
        throw new Error(`Seed ${seed}: ${error.message}`, { cause: error });
      }
    }
  });

  it("for commands that move and share objects", () => {
    const batches = fc.array(fc.array(anyEdits, { maxLength: 5 }), { maxLength: 6 });
    const property = fc.property(batches, fc.nat(), (all, seed) => {
      const world = startWorld(Rich, sdk, isOlder(seed), warnings);
      for (const batch of all) {
        world.join();
        for (const edits of batch) world.run((state) => applyEdits(state, edits));
        world.check();
      }
    });
    fc.assert(property, { seed: 14, numRuns: RUNS });
  });

  it("when neighbouring objects are replaced, in each of 63 fields", () => {
    const Item = schema({ count: t.uint8() }, "Item");
    const names = Array.from({ length: 63 }, (_, index) => `field${index}`);
    const Wide = schema(Object.fromEntries(names.map((name) => [name, t.ref(Item)])), "Wide");
    const world = startWorld(Wide, sdk, isOlder(0), warnings);
    world.join();
    for (const count of [1, 2]) {
      world.run((state) => names.forEach((name) => (state[name].count = count)), true);
      world.check();
    }
  });

  it("with more than 65,536 objects, elements and characters", () => {
    const Item = schema({ count: t.uint32() }, "Item");
    const Big = schema({ bag: t.map(Item), cells: t.array("uint8"), text: t.string() }, "Big");
    const world = startWorld(Big, sdk, isOlder(0), warnings);
    world.run((state) => {
      for (let count = 0; count < 66_000; count++) state.bag.set(`item${count}`, { count });
      state.cells = Array(66_000).fill(255);
      state.text = "é😀".repeat(20_000);
    });
    world.check();
    world.join();
    world.run((state) => {
      state.bag.get("item65999").count = 1;
      state.bag.delete("item65998");
      state.bag.set("last", { count: 2 });
      state.cells[65_900] = 3;
      state.cells.pop();
    });
    world.check();
  });

  it("with a description of any length", () => {
    const many = Array.from({ length: 5 }, (_, outer) => {
      const inner = Array.from({ length: 60 }, (_, at) => [
        `f${at}`,
        t.ref(schema({ list: t.array("uint8") })),
      ]);
      return [`f${outer}`, t.ref(schema(Object.fromEntries(inner)))];
    });
    const states = [schema({}), schema(Object.fromEntries(many))];
    for (let length = 1; length < 520; length++)
      states.push(schema({ ["x".repeat(length)]: t.array("uint8") }));
    for (const State of states) {
      const world = startWorld(State, sdk, isOlder(1), warnings);
      world.join();
      world.check();
    }
  });
});
