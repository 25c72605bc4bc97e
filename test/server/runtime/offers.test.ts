import assert from "node:assert/strict";
import { MetaroomError } from "metaroom";
import { pack } from "../../../shared/value.ts";
import { postGame } from "../../entities/fixtures/post.ts";
import { rigOf } from "./rig.ts";

const { game, profile, office } = postGame();
const MINUTE = 60_000;

/** `line.mode` decides what happens to the offers of messages to others. Each is kept, to be played again late. */
async function start() {
  const rig = rigOf(game);
  const { calls } = rig.runtime;
  const { deliver } = calls;
  const line = { mode: "works", offers: [], replay: (offer) => deliver(offer).catch(() => {}) };
  calls.deliver = async (offer) => {
    line.offers.push(offer);
    if (line.mode === "works" || offer.key === offer.from.key) return deliver(offer);
    if (line.mode === "loses answers") await deliver(offer);
    throw new MetaroomError("BAD_STORED_STATE", "The receiver is out of reach.");
  };
  const gold = async (key) => (await rig.entity(profile.ref(key)).read()).gold;
  return { ...rig, line, gold, ann: await rig.connect("ann") };
}

describe("A message is never both applied and refunded, nor applied twice", () => {
  it("when a late copy arrives after the receiver has rejected it", async () => {
    const { ann, connect, advance, line, gold } = await start();
    const bob = await connect("bob");
    await bob.call("setFull", true);
    await ann.call("gift", { to: "bob", gold: 5, back: "refund" });
    await advance(0);
    await bob.call("setFull", false);
    await line.replay(line.offers[0]);
    assert.deepEqual([await gold("ann"), await gold("bob")], [1000, 1000]);
  });

  it("when a late copy arrives after its missing receiver has come into being", async () => {
    const { ann, connect, advance, line, gold } = await start();
    await ann.call("gift", { to: "bob", gold: 5, back: "refund" });
    await advance(4000);
    await connect("bob");
    await line.replay(line.offers[0]);
    assert.deepEqual([await gold("ann"), await gold("bob")], [1000, 1000]);
  });

  it("when its receiver comes back while its dead letter is being stored", async () => {
    const { ann, connect, advance, line, gold, runtime, store } = await start();
    await connect("bob");
    line.mode = "is down";
    const { putNote } = store;
    store.putNote = async (note) => {
      await putNote(note);
      if (note.kind !== "deadLetter" || line.mode === "works") return;
      line.mode = "works";
      throw new Error("The store's answer was lost.");
    };
    await ann.call("gift", { to: "bob", gold: 100, back: "refund" });
    await advance(3 * MINUTE);
    const [letter] = await runtime.deadLetters.list({});
    await runtime.calls.decide(letter.id, "retry");
    await advance(0);
    assert.deepEqual([await gold("ann"), await gold("bob")], [900, 1100]);
  });

  it("when every answer is lost, and its dead letter is run again after hundreds of other messages", async () => {
    const { ann, connect, advance, line, gold, runtime, store } = await start();
    await connect("bob");
    line.mode = "loses answers";
    await ann.call("gift", { to: "bob", gold: 100, back: "refund" });
    await advance(3 * MINUTE);
    line.mode = "works";
    const [letter] = await runtime.deadLetters.list({});
    assert.deepEqual([letter.args, await gold("ann"), await gold("bob")], [100, 900, 1100]);
    for (let count = 0; count < 200; count++) await ann.call("gift", { to: "bob", gold: 1 });
    await advance(0);
    assert.ok(Object.keys((await store.load(profile.ref("bob"))).inbox).length < 100);
    await runtime.calls.decide(letter.id, "retry");
    await advance(0);
    assert.deepEqual(
      [await gold("ann"), await gold("bob"), await runtime.deadLetters.list({})],
      [700, 1300, []],
    );
  });
});

describe("Senders whose receiver is out of reach", () => {
  it("leave memory between their attempts, and end with dead letters", async () => {
    const { connect, advance, line, runtime } = await start();
    line.mode = "is down";
    for (let count = 0; count < 20; count++) {
      const sender = await connect(`p${count}`);
      await sender.call("post", count);
      sender.leave();
    }
    await advance(45_000);
    assert.deepEqual(
      runtime.directory.all().map(({ data }) => data.id),
      ["profile:ann"],
    );
    await advance(2 * MINUTE);
    assert.equal((await runtime.deadLetters.list({})).length, 20);
    assert.equal((await runtime.store.due(Infinity, 10)).length, 0);
  });
});

describe("A dead letter whose timed ban has ended, while the store fails to say whether its sender was erased", () => {
  /** Ann's message to the office has died of her ban. The store's reads fail once `reads.fail` is set. */
  async function startWithLetter() {
    const rig = rigOf(game, { backend: { onErase() {} } });
    const { runtime, store, clock, advance } = rig;
    const ann = await rig.connect("ann");
    runtime.bans.terms.set("ann", { reason: "", until: clock.now() + MINUTE });
    await ann.call("forward", pack(office.ref().bind("write", "hello"), "The command", 1000));
    await advance(5000);
    const [letter] = await runtime.deadLetters.list({});
    const { getNote } = store;
    const reads = { fail: undefined };
    store.getNote = (kind, id) => (kind === "erased" && reads.fail ? reads.fail() : getNote(kind, id));
    const notes = async () => (await advance(5000), (await store.load(profile.ref("ann"))).state.notes);
    return { ...rig, letter, reads, notes };
  }

  it("backs off, and runs once when the store answers", async () => {
    const { advance, reads, notes } = await startWithLetter();
    let tries = 0;
    reads.fail = () => (tries++, Promise.reject(new Error("No answer.")));
    await advance(MINUTE);
    // The ban ended 5 s ago, and the waits begin at 250 ms and double.
    assert.equal(tries, 5);
    reads.fail = undefined;
    await advance(MINUTE);
    assert.deepEqual(await notes(), ["hello"]);
  });

  it("stays discarded if an operator does that meanwhile", async () => {
    const { advance, reads, notes, runtime, letter } = await startWithLetter();
    let fail;
    reads.fail = () => new Promise((_resolve, reject) => (fail = reject));
    await advance(MINUTE);
    await runtime.calls.decide(letter.id, "discard");
    reads.fail = undefined;
    fail(new Error("No answer."));
    await advance(MINUTE);
    assert.deepEqual(await notes(), []);
  });
});
