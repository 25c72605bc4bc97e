/** Each test counts, at two sizes, what the server does for work that could outgrow its job. */
import assert from "node:assert/strict";
import { mock } from "node:test";
import { Encoder } from "@colyseus/schema";
import { bigSender, MESSAGES } from "../../loadtest/bench/costs/big-sender.ts";
import { guildOnline } from "../../loadtest/bench/costs/guild.ts";
import { farmGame, TURN } from "../../loadtest/bench/costs/overdue.ts";
import { ManualClock } from "../../local/testing/manual-clock.ts";
import { memoryStore } from "../../server/stores/memory.ts";
import { sleep } from "../../shared/clock.ts";
import { MetaroomError } from "../../shared/errors.ts";
import { postGame } from "../entities/fixtures/post.ts";
import { rigOf } from "../server/runtime/rig.ts";
import { afterTest } from "../support/cleanup.ts";
import { stage } from "./stage.ts";

describe("A guild whose members each have a private field", () => {
  for (const size of [20, 200]) {
    it(`holds each of ${size} members twice, and sends a private change to one of them`, async () => {
      const made = mock.method(Encoder.prototype, "setState");
      afterTest(() => mock.reset());
      const { framesOfPrivateChange, bytesOfPublicChange } = await guildOnline(size, stage());
      const nodes = made.mock.calls.map((call) => Object.keys(call.this.root.changeTrees).length);
      // The public mirror has the root, the map and the members. An overlay has its own member.
      assert.deepEqual(nodes, [size + 2, ...Array(size).fill(1)]);
      assert.equal(framesOfPrivateChange, 1);
      assert.ok(bytesOfPublicChange <= size * 30, `${bytesOfPublicChange} bytes`);
    });
  }
});

describe("Messages", () => {
  for (const size of [2000, 20_000]) {
    it(`read nothing of a sender's ${size} entries from the store`, async () => {
      const { bytesRead } = await bigSender(size, stage());
      assert.ok(bytesRead > 0 && bytesRead < MESSAGES * 50, `${bytesRead} bytes`);
    });
  }

  for (const size of [80, 400]) {
    it(`look up ${size} receipts that are still needed only a few times each`, async () => {
      const { game, profile } = postGame();
      const { runtime, store, entity, connect, advance } = rigOf(game);
      await connect("bob");
      // No sender hears that its message has arrived, so each keeps it, and the receiver keeps the receipt.
      const { deliver } = runtime.calls;
      runtime.calls.deliver = (offer) =>
        deliver(offer).then(() => Promise.reject(new MetaroomError("UNAVAILABLE", "The answer is lost.")));
      const lookUps = mock.method(store, "loadField");
      for (let at = 0; at < size; at++) {
        await runtime.subscriptions.open(
          `p${at}`,
          { type: "profile", key: `p${at}`, client: "tab", answered: 0 },
          { send() {}, close() {} },
        );
        await entity(profile.ref(`p${at}`)).commands.gift({ to: "bob", gold: 1 });
        await advance(0);
      }
      assert.equal((await entity(profile.ref("bob")).read()).gold, 1000 + size);
      const count = lookUps.mock.callCount();
      assert.ok(count > 0 && count <= size * 2, `${count} look-ups`);
    });
  }
});

describe("A backlog of overdue reminders", () => {
  const LISTING_MS = 200;

  /** Only listings take time, so the clock counts them and the scanner's rests. */
  async function start(size, wrapLoad = (load) => load) {
    const timers = new ManualClock(Date.UTC(2030, 0));
    const startedAt = timers.now();
    const firedAfter = new Map();
    const { game, seedBacklog, seedTurn } = farmGame((key) => firedAfter.set(key, timers.now() - startedAt));
    const inner = memoryStore();
    await seedBacklog(inner, size, startedAt - 1000);
    await seedTurn(inner, startedAt + 300);
    const counts = { listed: 0, loaded: 0 };
    const store = {
      ...inner,
      load: wrapLoad((address) => (counts.loaded++, inner.load(address))),
      async due(...args) {
        await sleep(timers, LISTING_MS);
        const due = await inner.due(...args);
        counts.listed += due.length;
        return due;
      },
    };
    return { ...rigOf(game, { timers, store }), firedAfter, counts };
  }

  for (const size of [300, 3000]) {
    it(`of ${size} is worked through without a rest, and holds up no turn clock`, async () => {
      const { advance, firedAfter, counts } = await start(size);
      // With no backlog, a reminder can just miss one listing, and wait half a second for the next.
      const latest = 300 + 500 + 2 * LISTING_MS;
      await advance(latest);
      assert.ok(firedAfter.has(TURN));
      await advance(Math.max(0, (size / 250) * LISTING_MS - latest));
      assert.deepEqual([firedAfter.size, counts.loaded], [size + 1, size + 1]);
      assert.ok(counts.listed <= size * 3, `${counts.listed} were listed.`);
    });
  }

  it("with an entity that is slow to load holds up no turn clock", async () => {
    const { advance, firedAfter } = await start(
      3,
      (load) => (address) => (address.key === 0 ? new Promise(() => {}) : load(address)),
    );
    await advance(1000);
    assert.deepEqual([...firedAfter.keys()].sort(), [TURN, 1, 2]);
  });
});
