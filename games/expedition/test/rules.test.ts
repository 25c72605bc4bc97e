import assert from "node:assert/strict";
import fc from "fast-check";
import { createWorld } from "metaroom/testing";
import { afterTest } from "../../../test/support/cleanup.ts";
import { runOf } from "../entities/expedition.ts";
import backend from "../game.server.ts";
import game from "../game.ts";
import { around, DIRECTIONS, GROUND, neighbour, OBSTACLE, TREASURE, WALL } from "../rules/grid.ts";
import { nextAction } from "./explore.ts";

const RICH = { energy: { start: 5000 } };
const count = (items, wanted) => items.filter((item) => item === wanted).length;

async function arrive(config = {}, seed = 1) {
  const world = await createWorld(game, { backend, config, seed });
  afterTest(() => world.close());
  const session = await world.join("ann");
  async function begin(source = "predicted") {
    const number = await session.profile.commands.startRun({ source });
    const run = await session.entity(runOf(session.playerId, number)).subscribe();
    await (source === "server" ? run.commands.fetchMap() : run.commands.drawMap());
    return run;
  }
  return {
    world,
    session,
    profile: session.profile,
    begin,
    energy: () => session.profile.queries.energy().energy,
  };
}

/** Plays on, all of it predicted, until `isDone` or the last treasure. */
function explore({ state, commands }, isDone = () => false) {
  const answers = [];
  while (state.found < state.treasures && !isDone(nextAction(state))) {
    const { name, direction } = nextAction(state);
    assert.ok(answers.push(commands[name]({ direction })) < 2000);
  }
  return Promise.all(answers);
}

/** Written apart from the game's own search, so that a fault there cannot hide itself. */
function reachable({ cells, width, position }) {
  const seen = new Set([position]);
  for (const cell of seen) {
    const sides = [
      cell - width,
      cell + width,
      cell % width ? cell - 1 : -1,
      (cell + 1) % width ? cell + 1 : -1,
    ];
    for (const side of sides) if (cells[side] !== undefined && cells[side] !== WALL) seen.add(side);
  }
  return seen;
}

describe("Expedition's maps", () => {
  for (const source of ["predicted", "server"]) {
    it(`have the config's shares, and all treasure within reach (${source})`, async () => {
      const seen = new Set();
      for (let seed = 1; seed <= 15; seed++) {
        const { state } = await (await arrive({}, seed)).begin(source);
        assert.deepEqual([state.width, state.cells.length, state.cells[state.position]], [15, 150, GROUND]);
        assert.deepEqual(
          [WALL, OBSTACLE, TREASURE].map((kind) => count(state.cells, kind)),
          [30, 15, 12],
        );
        assert.equal(reachable(state).size, 120);
        seen.add(state.cells.join(""));
      }
      assert.equal(seen.size, 15);
    });
  }

  it("hold a treasure at the limits of the config", async () => {
    for (const [side, treasure] of [
      [3, 0],
      [3, 0.25],
      [40, 0.25],
    ]) {
      const map = { width: side, height: side, walls: 0.35, obstacles: 0.25, treasure };
      const { state } = await (await arrive({ map })).begin();
      assert.ok(state.treasures >= 1);
      assert.equal(
        count(
          [...reachable(state)].map((cell) => state.cells[cell]),
          TREASURE,
        ),
        state.treasures,
      );
    }
  });
});

describe("Expedition's energy", () => {
  it("starts full, and does not grow at the cap", async () => {
    const { world, profile, energy } = await arrive();
    await world.advance(60_000);
    assert.deepEqual([energy(), profile.state.money], [50, 100]);
  });

  it("returns every 10 s, keeping the remainder, up to the cap", async () => {
    const { world, profile, energy } = await arrive({ energy: { start: 40 } });
    await world.advance(25_000);
    await profile.commands.buyEnergy({ energy: 1 });
    assert.deepEqual(profile.queries.energy(), { energy: 43, nextInMs: 5000 });
    await world.advance(5000);
    assert.equal(energy(), 44);
    await world.advance(600_000);
    assert.equal(energy(), 50);
  });

  it("banks no time at the cap", async () => {
    const { world, profile, begin, energy } = await arrive();
    const run = await begin();
    await world.advance(59_000);
    await explore(run, () => energy() < 50);
    assert.equal(profile.queries.energy().nextInMs, 10_000);
  });

  it("is bought at the config's price, past the cap too, as far as money lasts", async () => {
    const { world, profile, energy } = await arrive();
    await profile.commands.buyEnergy({ energy: 45 });
    await assert.rejects(profile.commands.buyEnergy({ energy: 6 }), { code: "TOO_POOR" });
    for (const energy of [-1, 0, 0.5])
      await assert.rejects(profile.commands.buyEnergy({ energy }), { code: "INVALID_ARGS" });
    await world.advance(60_000);
    assert.deepEqual([energy(), profile.state.money], [95, 10]);
  });
});

describe("an expedition", () => {
  it("costs energy for each cell and obstacle, pays for each treasure, and ends with the last", async () => {
    const { world, session, profile, begin, energy } = await arrive(RICH);
    const run = await begin();
    const { state } = run;
    const [free, { queries }] = [
      count(state.uncovered, true),
      (await world.join("bob")).entity(runOf(session.playerId, 1)),
    ];
    assert.equal(await queries.isOpen(), true);
    await explore(run);
    const cleared = 15 - count(state.cells, OBSTACLE);
    assert.ok(cleared > 0);
    assert.equal(energy(), 5000 - (count(state.uncovered, true) - free) - 5 * cleared);
    assert.deepEqual(
      [profile.state.money, profile.state.exploring, await queries.isOpen()],
      [400, false, false],
    );
    for (const name of ["move", "clear"])
      await assert.rejects(run.commands[name]({ direction: "up" }), { code: "OVER" });
    assert.equal((await begin("server")).key, `${session.playerId}:2`);
  });

  it("uncovers only as far as energy lasts, and lets nobody into a covered cell", async () => {
    const map = { walls: 0, obstacles: 0, treasure: 0 };
    const { world, begin, energy } = await arrive({ energy: { start: 0 }, map });
    const { state, commands } = await begin();
    const [out, back] = state.position % 15 < 7 ? ["right", "left"] : ["left", "right"];
    const free = count(state.uncovered, true);
    assert.equal(free, around(state, state.position).length + 1);
    await commands.move({ direction: out });
    await assert.rejects(commands.move({ direction: out }), { code: "COVERED" });
    await commands.move({ direction: back });
    await world.advance(10_000);
    await commands.move({ direction: out });
    assert.deepEqual([count(state.uncovered, true), energy()], [free + 1, 0]);
    await commands.move({ direction: out });
  });

  it("lets nobody through an obstacle without the energy to clear it", async () => {
    const { begin, energy } = await arrive({ energy: { start: 500, clearCost: 501 } });
    const run = await begin();
    await explore(run, ({ name }) => name === "clear");
    const [{ direction }, before] = [nextAction(run.state), energy()];
    await assert.rejects(run.commands.move({ direction }), { code: "BLOCKED" });
    await assert.rejects(run.commands.clear({ direction }), { code: "TOO_TIRED" });
    assert.deepEqual(
      [run.state.cells[neighbour(run.state, run.state.position, direction)], energy()],
      [OBSTACLE, before],
    );
  });

  it("is its owner's alone, one at a time, with one map of the chosen kind", async () => {
    const { world, session, profile, begin } = await arrive();
    const run = await begin("server");
    await assert.rejects((await world.join("bob")).entity(runOf(session.playerId, 1)).subscribe(), {
      code: "FORBIDDEN",
    });
    await assert.rejects(session.entity(runOf(session.playerId, 2)).subscribe(), { code: "NOT_FOUND" });
    await assert.rejects(profile.commands.startRun({ source: "server" }), { code: "STILL_EXPLORING" });
    await assert.rejects(run.commands.fetchMap(), { code: "MAPPED" });
    await assert.rejects(run.commands.drawMap(), { code: "WRONG_SOURCE" });
  });

  it("gives nothing away, whatever is called in whatever order", async () => {
    const direction = fc.constantFrom(...DIRECTIONS);
    const call = (name, args) => fc.tuple(fc.constant(name), args, fc.nat(3));
    const source = fc.constantFrom("predicted", "server");
    const anyCall = fc.oneof(
      { weight: 8, arbitrary: call("move", fc.record({ direction })) },
      { weight: 2, arbitrary: call("clear", fc.record({ direction })) },
      { weight: 2, arbitrary: call("startRun", fc.record({ source })) },
      ...["drawMap", "fetchMap"].map((name) => ({
        weight: 2,
        arbitrary: call(name, fc.constant(undefined)),
      })),
      ...[
        call("buyEnergy", fc.record({ energy: fc.integer({ min: -5, max: 30 }) })),
        call("collect", fc.constant({ isLast: true })),
        call("spend", fc.constant({ count: -9, cost: 1 })),
        call("begin", fc.record({ owner: fc.constant("bob"), source })),
      ].map((arbitrary) => ({ weight: 1, arbitrary })),
    );
    const map = { width: 4, height: 3, treasure: 0.17, obstacles: 0.17 };
    let finished = 0;

    const property = fc.asyncProperty(
      fc.nat(),
      fc.array(anyCall, { minLength: 150, maxLength: 150 }),
      async (seed, calls) => {
        const { world, session, profile } = await arrive({ map, energy: { start: 8, cap: 8 } }, seed);
        const runs = [];
        const camps = new Map();
        for (const [name, args, age] of calls) {
          const target = name in profile.commands ? profile : runs.at(age === 3 ? 0 : -1);
          const isAccepted = await target?.commands[name](args).then(
            () => true,
            (error) => assert.notEqual(error.code, "DESYNC"),
          );
          if (!isAccepted) continue;
          if (name === "startRun")
            runs.push(await session.entity(runOf(session.playerId, runs.length + 1)).subscribe());
          if (!name.endsWith("Map")) continue;
          assert.ok(!camps.has(target), "A run got a second map");
          camps.set(target, count(target.state.uncovered, true));
        }
        await world.settle();
        // Counted in money, what the player has is what they began with, plus finds, less work.
        let worth = 100 + 8 * 2;
        for (const [{ state }, free] of camps) {
          const work = count(state.uncovered, true) - free + 5 * (2 - count(state.cells, OBSTACLE));
          worth += 25 * (2 - count(state.cells, TREASURE)) - 2 * work;
        }
        assert.equal(profile.state.money + 2 * profile.state.energy, worth);
        assert.ok(profile.state.money >= 0 && profile.state.energy >= 0);
        assert.ok(runs.slice(0, -1).every((run) => !run.queries.isOpen()));
        finished += runs.length - 1;
      },
    );
    await fc.assert(property, { seed: 4, numRuns: 8 });
    assert.ok(finished > 0);
  });
});
