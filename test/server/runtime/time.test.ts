import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { z } from "zod";
import { rigOf } from "./rig.ts";

const HOUR = 3_600_000;

const profile = defineEntity("profile", {
  state: schema({ growing: t.boolean(), corn: t.int32() }, "Farm"),
  commands: (command) => ({
    ripen: command({ serverOnly: true, run: ({ state }) => void ((state.growing = false), state.corn++) }),
    sow: command({
      args: z.enum(["after", "at", "every"]),
      run({ state, remind, key, reject, ...context }, how) {
        if (state.growing) reject("BUSY");
        state.growing = true;
        remind(
          "crop",
          how === "at" ? { at: context.now + 3000 } : { [how]: 3000 },
          profile.ref(key).bind("ripen"),
        );
      },
    }),
    wait: command({
      run: ({ remind, key }) => remind("crop", { after: 3000 }, profile.ref(key).bind("ripen")),
    }),
    time: command({ run: ({ now }) => now }),
    serverTime: command({ mode: "server", run: ({ now }) => now }),
  }),
});
const game = defineGame({ name: "time", profile });

describe("A client that dates its commands 2 s early", () => {
  for (const [how, rejoins, harvests] of [
    ["after", false, 4],
    ["at", false, 5],
    ["at", true, 5],
  ]) {
    it(`gains at most once by a reminder set with "${how}"${rejoins ? ", though it rejoins each time" : ""}`, async () => {
      const { connect, advance, clock, entity } = rigOf(game);
      let liar = await connect("liar");
      await advance(2000);
      for (let step = 0; step < 14; step++) {
        if (rejoins) {
          liar.leave();
          await advance(0);
          liar = await connect("liar");
        }
        await liar.call("sow", how, clock.now() - 2000);
        await advance(1000);
      }
      assert.equal((await entity(profile.ref("liar")).read()).corn, harvests);
    });
  }

  it("has no say in the time of a command that it does not predict", async () => {
    const { connect, advance, clock } = rigOf(game);
    const liar = await connect("liar");
    await advance(5000);
    const early = clock.now() - 2000;
    assert.deepEqual(
      [await liar.call("time", undefined, early), await liar.call("serverTime", undefined, early)],
      [early, clock.now()],
    );
  });
});

describe("A server's clock that was an hour ahead for one command", () => {
  for (const reloads of [false, true]) {
    const mislead = async (command, args?) => {
      const rig = rigOf(game);
      let ann = await rig.connect("ann");
      rig.skew.ms = HOUR;
      await ann.call(command, args);
      rig.skew.ms = 0;
      if (reloads) {
        ann.leave();
        await rig.advance(0);
        ann = await rig.connect("ann");
      }
      return { ...rig, ann, corn: async () => (await rig.entity(profile.ref("ann")).read()).corn };
    };
    const when = reloads ? "after a reload" : "while it stays loaded";

    it(`does not stop the entity's time ${when}, and is warned of`, async () => {
      const { ann, clock, logged, advance, corn } = await mislead("time");
      assert.equal(await ann.call("time"), clock.now());
      assert.match(logged[0].message, /Check the servers' clocks/);
      await ann.call("sow", "at");
      await advance(3000);
      assert.equal(await corn(), 1);
    });

    it(`does not put off a reminder that it set, ${when}`, async () => {
      const { advance, corn } = await mislead("wait");
      await advance(6000);
      assert.equal(await corn(), 1);
    });
  }

  it("leaves a small difference between servers alone, so that time does not run backwards", async () => {
    const { connect, skew, logged } = rigOf(game);
    const ann = await connect("ann");
    skew.ms = 3000;
    const first = await ann.call("time");
    skew.ms = 0;
    assert.deepEqual([await ann.call("time"), logged], [first, []]);
  });
});
