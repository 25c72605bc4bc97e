import assert from "node:assert/strict";
import { Metadata, Schema, schema } from "@colyseus/schema";
import { defineEntity, defineGame, secret, t, visibleTo } from "metaroom";
import { z } from "zod";
import { wireId } from "../../shared/protocol.ts";
import { plain } from "../fixtures/edits.ts";
import { logIn, StockRoom } from "../rooms/stock-client.ts";
import { afterTest } from "../support/cleanup.ts";
import { runExample } from "../support/doc-examples.ts";
import { join, serve } from "../support/server.ts";
import { onEachStore } from "../support/stores.ts";
import { until } from "../support/until.ts";

const profile = defineEntity("profile", { state: schema({}, "Profile") });
const Seat = schema({ player: t.string(), hand: visibleTo("player", t.array(["uint8"])) }, "Seat");
const Scratch = schema({ marks: t.map(["uint8"]).default(() => new Map([["a", [0]]])) }, "Scratch");
const mark = ({ marks }) => marks.get("a").push(1);

const table = defineEntity("table", {
  key: "single",
  access: "open",
  state: schema(
    {
      board: t.array(["uint8"]).default(() => [0, 0].map(() => Array(40).fill(0))),
      scores: t.map({ map: "number" }),
      teams: t.map([Seat]),
      mines: secret(t.array(["boolean"]).default(() => [[true]])),
    },
    "Table",
  ),
  local: Scratch,
  transient: Scratch,
  commands: (command) => ({
    put: command({
      args: z.tuple([z.int(), z.int(), z.int()]),
      run: ({ state }, [row, column, piece]) => void (state.board[row][column] = piece),
    }),
    shorten: command({ run: ({ state }) => void (state.board[0].pop(), state.board.push([7])) }),
    score: command({ run: ({ state }) => void state.scores.set("a.b", new Map([["$c", 0.1]])) }),
    sit: command({
      mode: "serverPatch",
      run: ({ state, playerId }) => void state.teams.set("red", [{ player: playerId, hand: [[1], [2, 3]] }]),
    }),
    markHere: command({ mode: "local", run: ({ local }) => mark(local) }),
    markThere: command({ mode: "serverPatch", run: ({ transient }) => mark(transient) }),
  }),
});
const game = defineGame({ name: "nested", profile, entities: [table] });

async function enter(server, rules = game) {
  const session = await join(rules, server);
  return session.entity(rules.entities.get("table").ref()).subscribe();
}

onEachStore("Collections within collections", (mongoUri) => {
  it("are predicted, watched, sent to early and late players, and stored", async () => {
    const server = await serve(game, { mongoUri: mongoUri() });
    const [ann, bob] = [await enter(server), await enter(server)];
    const heard = [];
    bob.watch("board.1.2", (piece, previous) => heard.push([piece, previous]));
    const confirmed = ann.commands.put([1, 2, 5]);
    assert.equal(ann.state.board[1][2], 5);
    await confirmed;
    await assert.rejects(ann.commands.put([0, 0, 256]), { message: /"board\[0\]\[0\]" is a uint8/ });
    await ann.commands.shorten();
    await ann.commands.score();
    await until(() => bob.state.scores.size === 1);
    assert.deepEqual(heard, [[5, 0]]);
    await server.restart();
    const expected = {
      board: [Array(39).fill(0), Array(40).fill(0).with(2, 5), [7]],
      scores: new Map([["a.b", new Map([["$c", 0.1]])]]),
      teams: new Map(),
    };
    for (const { state } of [ann, bob, await enter(server)]) assert.deepEqual(plain(state), expected);
  });

  it("are made and changed by a migration", async () => {
    const server = await serve(game, { mongoUri: mongoUri() });
    await server.entity(table.ref()).commands.score();
    const next = defineEntity("table", {
      key: "single",
      access: "open",
      state: schema({ layers: t.array([["uint8"]]), scores: t.map({ map: "number" }) }, "Table"),
      version: 2,
      migrations: {
        2(state) {
          state.layers = [state.board.map((row) => row.slice(0, 1))];
          state.scores["a.b"].$c *= 10;
        },
      },
    });
    const newer = defineGame({ name: "nested", profile, entities: [next] });
    await server.restart({ game: newer });
    assert.deepEqual(plain((await enter(server, newer)).state), {
      layers: [[[0], [0]]],
      scores: new Map([["a.b", new Map([["$c", 1]])]]),
    });
  });
});

describe("Collections within collections", () => {
  it("keep hidden fields hidden, and reach a stock client with each inner one as `items`", async () => {
    const server = await serve(game);
    const ann = await enter(server);
    const stock = await StockRoom.join((await logIn(server.url)).client, "table");
    afterTest(() => stock.room.connection.close());
    await ann.commands.sit();
    await ann.commands.score();
    await stock.command("put", [1, 2, 5]);
    const [{ player, hand }] = ann.state.teams.get("red");
    assert.deepEqual([hand, ann.state.mines], [[[1], [2, 3]], undefined]);
    assert.deepEqual(stock.state, {
      board: [{ items: Array(40).fill(0) }, { items: Array(40).fill(0).with(2, 5) }],
      scores: { "a.b": { items: { $c: 0.1 } } },
      teams: { red: { items: [{ player }] } },
    });
  });

  it("work as the manual shows", () => runExample("guides/state.md", "board.ts"));

  it("work in local and transient state", async () => {
    const { commands } = await enter(await serve(game));
    for (const length of [2, 3])
      assert.deepEqual([await commands.markHere(), await commands.markThere()], [length, length]);
  });

  it("are the same on the wire however they are spelt", () => {
    class Classic extends Schema {}
    Metadata.setFields(Classic, { board: [["uint8"]] });
    const spellings = [["uint8"], { array: "uint8" }, { type: ["uint8"] }, [{ type: "uint8" }]];
    const states = [Classic, ...spellings.map((row) => schema({ board: t.array(row) }))];
    const idOf = (state) => wireId(defineEntity("table", { state }));
    assert.equal(new Set(states.map(idOf)).size, 1);
    const Row = schema({ items: t.array("uint8") });
    assert.notEqual(idOf(Classic), idOf(schema({ board: t.array(Row) })));
  });
});
