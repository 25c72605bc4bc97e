import assert from "node:assert/strict";
import fc from "fast-check";
import { createWorld } from "metaroom/testing";
import { afterTest } from "../../../test/support/cleanup.ts";
import game from "../game.ts";
import { connectsFour, isFull, landingCell, winningLines } from "../rules/board.ts";
import { computerMove } from "../rules/computer.ts";
import { ratingChange } from "../rules/elo.ts";
import { boardOf } from "./boards.ts";

describe("Connect Four's rules", () => {
  it("finds lines in every direction, and none that wraps around an edge", () => {
    assert.deepEqual(winningLines(boardOf("..xxxxx")), [[2, 3, 4, 5, 6]]);
    assert.deepEqual(winningLines(boardOf("o", "o", "o", "o")), [[0, 7, 14, 21]]);
    assert.deepEqual(winningLines(boardOf("...x", "..xo", ".xoo", "xoox")), [[0, 8, 16, 24]]);
    assert.deepEqual(winningLines(boardOf("x", "ox", "oox", "xoox")), [[21, 15, 9, 3]]);
    assert.deepEqual(winningLines(boardOf("xx.....", "oo...xx")), []);
  });

  it("agrees on any board with a search of all lines of four", () => {
    const fours = [
      [1, 0],
      [0, 1],
      [1, 1],
      [1, -1],
    ].flatMap(([right, up]) =>
      Array.from({ length: 42 }, (_, cell) =>
        [0, 1, 2, 3].map((step) => [(cell % 7) + step * right!, Math.floor(cell / 7) + step * up!] as const),
      )
        .filter((four) => four.every(([column, row]) => column < 7 && row >= 0 && row < 6))
        .map((four) => four.map(([column, row]) => row * 7 + column)),
    );
    assert.equal(fours.length, 69);
    const boards = fc.array(fc.nat(2), { minLength: 42, maxLength: 42 });
    const property = fc.property(boards, (board) =>
      board.every((disc, cell) => {
        const inLine = fours.some(
          (four) => four.includes(cell) && four.every((other) => board[other] === disc),
        );
        return disc === 0 || connectsFour(board, cell, disc) === inLine;
      }),
    );
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it("stacks discs until a column is full", () => {
    const board = boardOf("x", "o", "x", "o", "x", "ox");
    assert.deepEqual(
      [0, 1, 2].map((column) => landingCell(board, column)),
      [undefined, 8, 2],
    );
    assert.equal(isFull(board), false);
  });

  it("has the computer win, else block, else take the centre, else go on from a random column", () => {
    const from = (start: number) => ({ int: () => start });
    assert.equal(computerMove(boardOf("x.....o", "x.....o", "x.....o"), from(0)), 27);
    assert.equal(computerMove(boardOf("x", "x.....o", "x.....o"), from(0)), 21);
    assert.equal(computerMove(boardOf("x"), from(0)), 3);
    const blocked = boardOf("...x..o", "...o..x", "...x..o", "...o..x", "...x..o", "...o..x");
    assert.deepEqual(
      [2, 3, 6].map((start) => computerMove(blocked, from(start))),
      [2, 4, 0],
    );
  });

  it("moves ratings by Elo's formula, and as much for one player as against the other", () => {
    assert.deepEqual(
      [1, 0.5, 0].map((score) => ratingChange(1200, 1200, score, 32)),
      [16, 0, -16],
    );
    const property = fc.property(
      fc.nat(4000),
      fc.nat(4000),
      fc.constantFrom(0, 0.5, 1),
      (own, other, score) => {
        const change = ratingChange(own, other, score, 32);
        assert.ok(Math.abs(change - 32 * (score - 1 / (1 + 10 ** ((other - own) / 400)))) <= 0.501);
        assert.equal(change + ratingChange(other, own, 1 - score, 32), 0);
      },
    );
    fc.assert(property, { seed: 1 });
  });
});

describe("Connect Four's profile", () => {
  async function setUp() {
    const world = await createWorld(game);
    afterTest(() => world.close());
    return { world, profile: (await world.join("ann")).profile };
  }

  it("counts each win, defeat and draw and raises its event once", async () => {
    const { profile } = await setUp();
    const events: string[] = [];
    const outcomes: string[] = [];
    for (const name of ["won", "lost", "drawn"] as const) profile.on(name, () => events.push(name));
    for (const picks of fc.sample(fc.array(fc.nat(41), { minLength: 21, maxLength: 21 }), {
      seed: 1,
      numRuns: 500,
    })) {
      let last!: Promise<string>;
      void profile.commands.newGame();
      while (!profile.state.outcome) {
        // A player who blocks, and is otherwise aimless, meets all three outcomes.
        const { board } = profile.state;
        const open = [0, 1, 2, 3, 4, 5, 6].flatMap((column) => landingCell(board, column) ?? []);
        const cell = open.find((cell) => connectsFour(board, cell, 2)) ?? open[picks.pop()! % open.length]!;
        last = profile.commands.dropDisc({ column: cell % 7 });
      }
      outcomes.push(await last);
      assert.equal(winningLines(profile.state.board).length === 0, outcomes.at(-1) === "drawn");
      if (new Set(outcomes).size === 3) break;
    }
    const counts = ["won", "lost", "drawn"].map(
      (name) => outcomes.filter((outcome) => outcome === name).length,
    );
    assert.ok(counts.every((count) => count > 0));
    assert.deepEqual([profile.state.wins, profile.state.defeats, profile.state.draws], counts);
    assert.deepEqual(events, outcomes);
    await assert.rejects(profile.commands.dropDisc({ column: 0 }), { code: "GAME_OVER" });
  });

  it("rejects a full column and one that does not exist", async () => {
    const { profile } = await setUp();
    for (let move = 0; move < 3; move++) await profile.commands.dropDisc({ column: 3 });
    const board = [...profile.state.board];
    await assert.rejects(profile.commands.dropDisc({ column: 3 }), { code: "COLUMN_FULL" });
    for (const column of [-1, 7, 0.5])
      await assert.rejects(profile.commands.dropDisc({ column }), { code: "INVALID_ARGS" });
    assert.deepEqual(profile.state.board, board);
  });

  it("takes any printable name, and shows a new one on the leaderboard", async () => {
    const { world, profile } = await setUp();
    for (const name of ["", "  ", "a\nb", "\u202eabc", "\u3164", "x".repeat(21)])
      await assert.rejects(profile.commands.rename({ name }), { code: "INVALID_ARGS" });
    await world
      .entity(game.profile.ref("ann"))
      .commands.matchEnded({ match: "m", outcome: "won", points: 5 });
    await profile.commands.rename({ name: " <b>$é.🎲</b> " });
    assert.deepEqual((await world.index(game.profile, "rating").list()).rows, [
      { key: "ann", value: 1205, rank: 1, row: { name: "<b>$é.🎲</b>", games: 1 } },
    ]);
  });

  it("lets the server find players by the name that they are shown with, and no player", async () => {
    const { world, profile } = await setUp();
    const bob = await world.join("bob");
    const find = async (prefix) =>
      (await world.index(game.profile, "name").list({ prefix })).rows.map(({ key }) => key);
    await profile.commands.rename({ name: "Zoë" });
    assert.deepEqual([await find("zo"), await find("guest bob")], [["ann"], ["bob"]]);
    await bob.profile.commands.rename({ name: "ZOË" });
    assert.deepEqual(await find("zoë"), ["ann", "bob"]);
    await assert.rejects(bob.index(game.profile, "name").list(), { code: "FORBIDDEN" });
  });

  it("ranks all who have finished a match, equal ratings by who had theirs first", async () => {
    const { world } = await setUp();
    for (const [id, points] of [
      ["zoe", 5],
      ["bob", 5],
      ["eve", 9],
    ] as const) {
      await world.join(id);
      await world.entity(game.profile.ref(id)).commands.matchEnded({ match: "m", outcome: "won", points });
    }
    const board = world.index(game.profile, "rating");
    assert.deepEqual(await Promise.all(["eve", "zoe", "bob", "ann"].map((id) => board.rank(id))), [
      1,
      2,
      3,
      undefined,
    ]);
  });
});
