import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame, services } from "metaroom";
import { z } from "zod";
import { startProxy } from "../support/proxy.ts";
import { join, serve } from "../support/server.ts";
import { until } from "../support/until.ts";
import { eventsOf, mend } from "./fixtures/watching.ts";

const State = schema({ gems: t.int32(), roll: t.int32() }, "Gems");
const market = defineEntity("market", {
  state: State,
  access: "open",
  commands: (command) => ({
    add: command({ args: z.int(), run: ({ state }, gems) => (state.gems += gems) }),
  }),
});

/** What each run of `redeem` and `copy` that got to its end was given, on either side. */
let finished;

const profile = defineEntity("profile", {
  state: State,
  services: services(),
  commands: (command) => ({
    earn: command({ run: ({ state }) => ++state.gems }),
    redeem: command({
      mode: "server",
      args: z.array(z.string()),
      run({ state, services, serverRandom }, receipts) {
        state.roll = serverRandom.int(1, 1e9);
        for (const receipt of receipts) state.gems += services.store.check(receipt, state.roll).gems;
        finished.push(state.gems);
        return state.gems;
      },
    }),
    redeemOrNot: command({
      mode: "server",
      run({ state, services }) {
        try {
          state.gems += services.store.check("r").gems;
        } catch (error) {
          state.gems = -1;
          return error.code;
        }
      },
    }),
    stamp: command({ mode: "server", run: ({ services, now }) => services.store.check(now) === now }),
    redeemForMarket: command({
      mode: "server",
      uses: () => ({ market: market.ref("m") }),
      run: ({ services, others }) => others.market.commands.add(services.store.check("r").gems),
    }),
    copy: command({
      mode: "server",
      args: z.object({ type: z.string(), key: z.string() }),
      run({ state, read }, ref) {
        state.gems = Math.sign(read(ref)?.gems ?? -1);
        finished.push(state.gems);
      },
    }),
  }),
});
const game = defineGame({ name: "services", profile, entities: [market] });

describe("what a handler takes from outside", () => {
  let server, ann, errors, calls;
  async function start(check, options) {
    const store = { check: (...args) => (calls.push(args), check(...args)) };
    server = await serve(game, { backend: { services: { store } }, serviceTimeoutMs: 60_000, ...options });
    ann = await join(game, server);
    errors = eventsOf(ann, "error");
  }
  function gated() {
    let open;
    const answer = new Promise((resolve) => (open = resolve));
    return { check: () => answer, open };
  }
  beforeEach(() => ([calls, finished] = [[], []]));

  describe("a service", () => {
    for (const [kind, check] of [
      ["synchronous", (receipt) => ({ gems: receipt.length })],
      ["asynchronous", async (receipt) => ({ gems: receipt.length })],
    ]) {
      it(`that is ${kind} is called once for each call, and replayed from the record`, async () => {
        await start(check);
        assert.equal(await ann.profile.commands.redeem(["a", "bbb", "a"]), 5);
        const { roll } = ann.profile.state;
        assert.deepEqual(calls, [
          ["a", roll],
          ["bbb", roll],
          ["a", roll],
        ]);
        assert.deepEqual([finished, errors], [[5, 5], []]);
      });
    }

    it("is called once when its arguments hold the time", async () => {
      await start((now) => until(() => Date.now() > now + 2).then(() => now));
      assert.deepEqual(
        [await server.entity(profile.ref(ann.playerId)).commands.stamp(), calls.length],
        [true, 1],
      );
    });

    it("is not called again for a resend", async () => {
      await start(async () => ({ gems: 7 }));
      const proxy = await startProxy(server.port);
      const bob = await join(game, proxy);
      proxy.muted = true;
      const answer = bob.profile.commands.redeem(["r"]);
      await until(async () => (await server.entity(profile.ref(bob.playerId)).read()).gems);
      mend(proxy);
      assert.deepEqual([await answer, calls.length], [7, 1]);
    });

    it("holds up its entity's later commands, and no other entity", async () => {
      const { check, open } = gated();
      await start(check);
      const answers = [
        ann.profile.commands.redeemForMarket(),
        ann.profile.commands.redeem(["r"]),
        ann.profile.commands.earn(),
      ];
      await until(() => calls.length > 0);
      const bob = await join(game, server);
      assert.equal(await bob.profile.commands.earn(), 1);
      assert.equal(await (await bob.entity(market.ref("m")).subscribe()).commands.add(1), 1);
      assert.equal(ann.pending, 3);
      open({ gems: 10 });
      assert.deepEqual([await Promise.all(answers), calls.length], [[11, 10, 11], 2]);
    });

    it("is given up after its time-out, and its late answer changes nothing", async () => {
      const { check, open } = gated();
      await start(check, { serviceTimeoutMs: 30 });
      await assert.rejects(ann.profile.commands.redeem(["r"]), {
        code: "SERVICE_TIMEOUT",
        message: /store\.check.*30 ms/,
      });
      assert.equal(await ann.profile.commands.redeemOrNot(), "SERVICE_TIMEOUT");
      open({ gems: 10 });
      assert.equal(await ann.profile.commands.earn(), 0);
      assert.deepEqual([ann.profile.state.roll, errors], [0, []]);
    });

    it("that fails tells the player nothing of why, and may be caught", async () => {
      await start(async () => Promise.reject(new Error("key sk-123 expired")));
      await assert.rejects(
        ann.profile.commands.redeem(["r"]),
        (error) => error.code === "COMMAND_FAILED" && !error.message.includes("sk-123"),
      );
      assert.equal(await ann.profile.commands.redeemOrNot(), "COMMAND_FAILED");
      assert.deepEqual([ann.profile.state.gems, errors], [-1, []]);
    });

    it("that is missing is named", async () => {
      await start(() => {}, { backend: {} });
      await assert.rejects(server.entity(profile.ref(ann.playerId)).commands.redeem(["r"]), {
        message: /store\.check.*defineBackend/,
      });
    });

    it("is waited for 32 times at most", async () => {
      await start(async () => ({ gems: 1 }));
      assert.equal(await ann.profile.commands.redeem(Array(32).fill("r")), 32);
      await assert.rejects(ann.profile.commands.redeem(Array(33).fill("r")), {
        code: "LIMIT_EXCEEDED",
        message: /32 service calls and reads/,
      });
      assert.equal(ann.profile.state.gems, 32);
    });
  });

  describe("another entity's state", () => {
    beforeEach(() => start(() => {}));

    it("is recorded and replayed where the player may see it", async () => {
      await server.entity(market.ref("m")).commands.add(5);
      await ann.profile.commands.copy({ type: "market", key: "m" });
      assert.deepEqual([ann.profile.state.gems, finished, errors], [1, [1, 1], []]);
    });

    it("stays on the server where the player may not", async () => {
      const bob = await join(game, server);
      await bob.profile.commands.earn();
      await ann.profile.commands.copy({ type: "profile", key: bob.playerId });
      assert.deepEqual([ann.profile.state.gems, finished, errors], [1, [1], []]);
    });

    it("is undefined for an entity that does not exist, which stays so", async () => {
      await ann.profile.commands.copy({ type: "market", key: "none" });
      assert.deepEqual(
        [ann.profile.state.gems, await server.entity(market.ref("none")).read()],
        [-1, undefined],
      );
    });

    it("can be read by two entities of each other, and of itself", async () => {
      const bob = await join(game, server);
      await Promise.all([ann, bob].map((player) => player.profile.commands.earn()));
      const copy = (reader, { playerId }) => reader.profile.commands.copy({ type: "profile", key: playerId });
      await Promise.all([copy(ann, bob), copy(bob, ann), copy(ann, ann)]);
      assert.deepEqual(finished, [1, 1, 1, 1]);
    });
  });
});
