import assert from "node:assert/strict";
import { MetaroomError } from "metaroom";
import { MINUTE, postGame, worldOf } from "./fixtures/post.ts";

const { game, profile, board } = postGame();
let world, ann, bob;
const gold = () => [ann.profile.state.gold, bob.profile.state.gold];
const brief = async () =>
  (await world.deadLetters()).map(({ kind, name, args, error }) => [kind, name, args, error.code]);
const gift = async (args) => {
  await ann.profile.commands.gift({ to: "bob", ...args });
  await world.settle();
};

async function start() {
  world = await worldOf(game);
  [ann, bob] = [await world.join("ann"), await world.join("bob")];
}

describe("A message that cannot run", () => {
  beforeEach(start);

  for (const [why, args, code] of [
    ["its arguments fail the receiver's schema", { gold: 600 }, "INVALID_ARGS"],
    ["its handler throws", { gold: 13 }, "COMMAND_FAILED"],
    ["its receiver does not exist", { gold: 5, to: "nobody" }, "NOT_FOUND"],
  ]) {
    it(`is kept and logged when ${why}`, async () => {
      await gift(args);
      assert.deepEqual(await brief(), [["message", "receive", args.gold, code]]);
      assert.ok(world.logged.some(({ deadLetter }) => deadLetter?.error.code === code));
      assert.ok(world.logged.some(({ incident }) => incident));
    });

    it(`is refunded, and not kept, when ${why} and its sender asks for that`, async () => {
      await gift({ ...args, back: "refund" });
      assert.deepEqual([gold(), ann.profile.state.notes, await brief()], [[1000, 1000], [code], []]);
    });
  }

  it("is kept when the receiver's rules reject it, and holds up no later one", async () => {
    await bob.profile.commands.setFull(true);
    await gift({ gold: 5 });
    await bob.profile.commands.setFull(false);
    await gift({ gold: 7 });
    assert.deepEqual([gold(), await brief()], [[988, 1007], [["message", "receive", 5, "BAG_FULL"]]]);
  });

  it("is refunded by a command whose schema has no place for the code", async () => {
    await bob.profile.commands.setFull(true);
    await gift({ gold: 5, back: "repay" });
    assert.deepEqual([gold(), await brief(), world.logged], [[1000, 1000], [], []]);
  });

  it("leaves a dead letter if its refund cannot run either", async () => {
    await gift({ gold: 600, back: "noSuchCommand" });
    assert.deepEqual(await brief(), [["message", "noSuchCommand", { gold: 600 }, "UNKNOWN_COMMAND"]]);
  });

  it("is refused with its command if the option is misspelt", async () => {
    await assert.rejects(ann.profile.commands.misspelt(), { code: "BAD_DEFINITION", message: /onRefused/ });
  });

  it("runs once when it is retried under mended rules, however often that is asked for", async () => {
    await gift({ gold: 600 });
    await world.restart({ game: postGame({ most: 1000 }).game });
    const [letter] = await world.deadLetters();
    const tries = await Promise.allSettled([world.retry(letter), world.retry(letter), world.retry(letter)]);
    assert.deepEqual(tries.map(({ reason }) => reason?.code ?? "done").sort(), [
      "NOT_FOUND",
      "NOT_FOUND",
      "done",
    ]);
    await world.restart();
    await assert.rejects(world.retry(letter), { code: "NOT_FOUND" });
    assert.deepEqual([gold(), await brief()], [[400, 1600], []]);
  });

  it("comes back under a new id if it fails again", async () => {
    await gift({ gold: 600 });
    const [first] = await world.deadLetters();
    await world.retry(first);
    const [second, ...more] = await world.deadLetters();
    assert.deepEqual([second.reruns, second.from, more], [1, { type: "profile", key: "ann" }, []]);
    await assert.rejects(world.retry(first), { code: "NOT_FOUND" });
  });

  it("is tried again while a service fails, and later ones wait behind it", async () => {
    let calls = 0;
    world.setServices({ worth: async () => (++calls < 4 ? Promise.reject(new Error("down")) : 50) });
    await ann.profile.commands.forward(profile.ref("ann").bind("lookUp"));
    await ann.profile.commands.forward(profile.ref("ann").bind("note", "behind"));
    await world.advance(1000);
    assert.deepEqual([calls, ann.profile.state.notes], [3, []]);
    await world.advance(1000);
    assert.deepEqual(
      [calls, gold(), ann.profile.state.notes, await brief()],
      [4, [1050, 1000], ["behind"], []],
    );
  });

  it("is kept once a service has failed ten times", async () => {
    let calls = 0;
    world.setServices({ worth: () => (calls++, Promise.reject(new Error("down"))) });
    await ann.profile.commands.forward(profile.ref("ann").bind("lookUp"));
    await world.advance(10 * MINUTE);
    assert.deepEqual([calls, await brief()], [10, [["message", "lookUp", undefined, "COMMAND_FAILED"]]]);
  });
});

describe("A receiver that cannot be loaded", () => {
  const deploy = (boardBroken) => world.restart({ game: postGame({ boardVersion: 2, boardBroken }).game });
  const hits = async () => (await world.entity(board.ref()).read()).hits;
  beforeEach(async () => {
    await start();
    await world.entity(board.ref()).commands.hit(0);
    await deploy(true);
    for (const n of [1, 2]) await ann.profile.commands.post(n);
  });

  it("gets its messages in order if it is mended soon, though their sender has left", async () => {
    await ann.close();
    await world.advance(MINUTE / 2);
    assert.ok(world.logged.some(({ incident, command }) => incident && command === "@load"));
    await deploy(false);
    await world.advance(MINUTE);
    assert.deepEqual([await hits(), await brief()], [[0, 1, 2], []]);
  });

  it("leaves dead letters after the back-off, which can be run when it is mended", async () => {
    await gift({ gold: 5 });
    assert.deepEqual(gold(), [995, 1005]);
    await world.advance(10 * MINUTE);
    const letters = await world.deadLetters();
    assert.deepEqual(
      letters.map(({ error }) => error.code),
      ["BAD_STORED_STATE", "BAD_STORED_STATE"],
    );
    await deploy(false);
    for (const letter of letters.sort((a, b) => a.args - b.args)) await world.retry(letter);
    assert.deepEqual([await hits(), await brief()], [[0, 1, 2], []]);
  });
});

describe("A reminder that cannot run", () => {
  beforeEach(start);
  const plan = (args) => ann.profile.commands.plan({ when: { after: 1000 }, ...args });

  it("is kept when its command was renamed, and runs once the name is back", async () => {
    await plan({ name: "ripen" });
    await world.restart({ game: postGame({ renamed: true }).game });
    await world.advance(1000);
    assert.deepEqual(await brief(), [["reminder", "ripen", undefined, "UNKNOWN_COMMAND"]]);
    await world.restart({ game });
    await world.retry((await world.deadLetters())[0]);
    assert.equal(gold()[0], 1001);
  });

  it("is kept when its arguments no longer fit", async () => {
    await plan({ name: "receive", args: 400 });
    await world.restart({ game: postGame({ most: 100 }).game });
    await world.advance(1000);
    assert.deepEqual(await brief(), [["reminder", "receive", 400, "INVALID_ARGS"]]);
  });

  it("runs its onRefused instead", async () => {
    await plan({ name: "receive", args: 13, back: true });
    await world.advance(1000);
    assert.deepEqual([ann.profile.state.notes, await brief()], [["COMMAND_FAILED"], []]);
  });

  it("is tried again while a service fails, and can be cancelled meanwhile", async () => {
    let calls = 0;
    world.setServices({ worth: () => (calls++, Promise.reject(new Error("down"))) });
    await plan({ name: "lookUp" });
    await world.advance(2000);
    await ann.profile.commands.cancel();
    await world.advance(10 * MINUTE);
    assert.deepEqual([calls, await brief()], [3, []]);
  });

  it("that repeats may be rejected without a dead letter, and keeps its pace", async () => {
    await ann.profile.commands.setFull(true);
    await plan({ name: "receive", args: 1, when: { every: 1000 } });
    await world.advance(20_000);
    await ann.profile.commands.setFull(false);
    await world.advance(3000);
    assert.deepEqual([gold()[0], await brief()], [1003, []]);
  });

  it("that repeats and keeps failing slows down, and picks up when it is mended", async () => {
    await plan({ name: "ripen", when: { every: 1000 } });
    await world.restart({ game: postGame({ renamed: true }).game });
    await world.advance(5 * MINUTE);
    assert.equal((await brief()).length, 11);
    await world.restart({ game });
    await world.advance(5 * MINUTE);
    const before = gold()[0];
    await world.advance(3000);
    assert.equal(gold()[0], before + 3);
  });
});

describe("The follow-up of a dead letter that was run again", () => {
  it("becomes a dead letter of its own if it cannot run", async () => {
    const ship = () => Promise.reject(new MetaroomError("OUT_OF_STOCK", "There is none."));
    world = await worldOf(game, { backend: { actions: { ship } } });
    ann = await world.join("ann");
    await ann.profile.commands.order({ item: "mug", back: false });
    const [order] = await world.deadLetters();
    world.setActions({ ship: () => 42 });
    await world.retry(order);
    assert.deepEqual(await brief(), [["message", "note", 42, "INVALID_ARGS"]]);
    assert.deepEqual((await world.deadLetters())[0].from, order.from);
  });
});
