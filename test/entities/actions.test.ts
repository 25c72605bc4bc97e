import assert from "node:assert/strict";
import { defineBackend, MetaroomError } from "metaroom";
import { MINUTE, postGame, worldOf } from "./fixtures/post.ts";

const { game, profile } = postGame();

describe("An action", () => {
  let world, ann, calls;
  const seen = () => [ann.profile.state.gold, [...ann.profile.state.notes]];
  /** It never answers. Unlike a promise, the world does not wait for it. */
  const silence = { then() {} };
  async function start(ship, actionLimits = {}) {
    calls = [];
    const actions = { ship: (args, context) => (calls.push({ ...args, ...context }), ship(args, context)) };
    world = await worldOf(game, { backend: defineBackend({ actions, actionLimits }) });
    ann = await world.join("ann");
  }
  async function order(args = {}) {
    await ann.profile.commands.order({ item: "mug", ...args });
    await world.settle();
  }

  it("starts once its command is stored, and answers with a command", async () => {
    let goldThen;
    await start(async ({ item }) => {
      goldThen = (await world.entity(profile.ref("ann")).read()).gold;
      return `receipt for ${item}`;
    });
    await order();
    assert.deepEqual([calls.length, goldThen, seen()], [1, 900, [900, ["receipt for mug"]]]);
  });

  it("never starts if its command rejects", async () => {
    await start(() => "receipt");
    await assert.rejects(order({ fail: true }), { code: "CHANGED_MY_MIND" });
    await world.advance(MINUTE);
    assert.deepEqual([calls, seen()], [[], [1000, []]]);
  });

  it("fails its command if the backend lacks it", async () => {
    world = await worldOf(game);
    ann = await world.join("ann");
    await assert.rejects(order(), { code: "BAD_DEFINITION", message: /no action "ship"/ });
    assert.equal(seen()[0], 1000);
  });

  it("is tried again under one id with back-off, through a restart and with its player gone", async () => {
    const times = [];
    await start((_args, { attempt }) => {
      times.push(world.now);
      if (attempt < 4) throw new Error("the provider is down");
      return "receipt";
    });
    await order();
    await ann.close();
    await world.restart();
    await world.advance(MINUTE);
    assert.deepEqual(
      times.map((time) => time - times[0]),
      [0, 250, 750, 1750],
    );
    assert.equal(new Set(calls.map(({ id }) => id)).size, 1);
    assert.deepEqual((await world.entity(profile.ref("ann")).read()).notes, ["receipt"]);
  });

  it("is cut off by a stop, and goes on under its id after the start", async () => {
    await start(() => (calls.length === 1 ? silence : "receipt"));
    await order();
    await world.restart();
    assert.deepEqual([calls.map(({ signal }) => signal.aborted), calls[0].id], [[true, false], calls[1].id]);
    assert.deepEqual(seen(), [900, ["receipt"]]);
  });

  it("holds up neither its entity nor other actions, which have ids of their own", async () => {
    await start(({ item }) => (item === "slow" ? silence : item));
    await order({ item: "slow" });
    await order({ item: "quick" });
    await ann.profile.commands.note("meanwhile");
    assert.deepEqual(seen(), [800, ["quick", "meanwhile"]]);
    assert.notEqual(calls[0].id, calls[1].id);
  });

  it("is aborted at its time-out, and runs onFail after the last attempt", async () => {
    await start(() => silence, { timeoutMs: 1000, attempts: 2 });
    await order();
    await world.advance(1000);
    assert.deepEqual([calls[0].signal.reason.code, seen()], ["ACTION_TIMEOUT", [900, []]]);
    await world.advance(MINUTE);
    assert.deepEqual([calls.length, seen(), await world.deadLetters()], [2, [1000, ["ACTION_TIMEOUT"]], []]);
  });

  it("ignores an answer that comes after its time-out", async () => {
    const answers = [];
    await start(() => ({ then: (answer) => answers.push(answer) }), { timeoutMs: 1000 });
    await order();
    await world.advance(1500);
    answers.forEach((answer, index) => answer(`receipt ${index + 1}`));
    await world.advance(MINUTE);
    assert.deepEqual(seen(), [900, ["receipt 2"]]);
  });

  it("fails at once with a code of the game's own", async () => {
    await start(() => Promise.reject(new MetaroomError("OUT_OF_STOCK", "No mugs are left.")));
    await order();
    assert.deepEqual([calls.length, seen()], [1, [1000, ["OUT_OF_STOCK"]]]);
  });

  it("is kept without onFail, and keeps its id when it is run again", async () => {
    await start(() => Promise.reject(new Error("the provider is down")));
    await order({ back: false });
    await world.advance(10 * MINUTE);
    const [letter] = await world.deadLetters();
    assert.deepEqual(
      [calls.length, letter.kind, letter.name, letter.args, letter.actionId],
      [10, "action", "ship", { item: "mug" }, calls[0].id],
    );
    assert.match(letter.error.message, /the provider is down/);
    world.setActions({ ship: (_args, { id }) => id });
    await world.retry(letter);
    assert.deepEqual(seen(), [900, [calls[0].id]]);
  });

  for (const [what, result, code] of [
    ["does not fit the command", 7, "INVALID_ARGS"],
    ["cannot be stored", new Date(0), "INVALID_VALUE"],
  ]) {
    it(`is neither repeated nor refunded when its result ${what}`, async () => {
      await start(() => result);
      await order();
      await world.advance(10 * MINUTE);
      const letters = (await world.deadLetters()).map(({ name, error }) => [name, error.code]);
      assert.deepEqual([calls.length, seen(), letters], [1, [900, []], [["note", code]]]);
    });
  }

  it("runs no more than its concurrency at once, and all in the end", async () => {
    const answers = [];
    await start(() => ({ then: (answer) => answers.push(answer) }), { concurrency: 2 });
    for (let count = 0; count < 5; count++) await order();
    for (const running of [2, 2, 1]) {
      assert.equal(answers.length, running);
      for (const answer of answers.splice(0)) answer("receipt");
      await world.settle();
    }
    assert.equal(seen()[1].length, 5);
  });

  it("has limits that are checked when the backend is defined", () => {
    for (const actionLimits of [{ timeout: 5 }, { attempts: 0 }, { concurrency: "2" }])
      assert.throws(() => defineBackend({ actionLimits }), { code: "BAD_DEFINITION" });
  });
});
