import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame, services } from "metaroom";
import { z } from "zod";
import { join, serve } from "../support/server.ts";
import { until } from "../support/until.ts";
import { eventsOf, valuesOf } from "./fixtures/watching.ts";

const Config = z.object({
  step: z.int().default(1),
  prices: z.object({ sword: z.int().default(10) }).prefault({}),
});
const note =
  (what) =>
  ({ services, key }) =>
    services.note(`${what} ${key}`);

const bell = defineEntity("bell", {
  state: schema({ rings: t.array("float64") }, "Bell"),
  access: "open",
  commands: (command) => ({
    ring: command({ serverOnly: true, run: ({ state, now }) => void state.rings.push(now) }),
  }),
});

const roomBase = defineEntity("room", {
  state: schema(
    {
      seed: t.int32(),
      inits: t.int8(),
      closings: t.int8(),
      xp: t.int32(),
      level: t.int32(),
      rings: t.array("float64"),
    },
    "Room",
  ),
  transient: schema({ visits: t.int32(), whisper: t.string() }, "Visits"),
  access: "open",
  config: Config,
  services: services(),
  events: { levelled: z.int(), whispered: z.string() },
  init({ state, random, serverRandom, key, reject }) {
    if (key === "cursed") reject("CURSED");
    state.seed = random.int(1, 1e9) + serverRandom.int(1, 1e9);
    state.inits++;
  },
  onActivate: note("activate"),
  onDeactivate(context) {
    context.state.closings++;
    note("deactivate")(context);
  },
  onJoin: ({ services, playerId }) => services.note(`join ${playerId}`),
  onLeave: ({ services, playerId }) => services.note(`leave ${playerId}`),
  triggers: {
    levelUp: {
      when: ({ state }) => state.xp >= 10,
      run({ state, emit }) {
        state.xp -= 10;
        emit("levelled", ++state.level);
      },
    },
    endless: { when: ({ key }) => key === "endless", run: ({ state }) => void state.level++ },
  },
  queries: (query) => ({ seed: query({ run: ({ state }) => state.seed }) }),
  commands: (command) => ({
    gain: command({ args: z.int(), run: ({ state, config }, xp) => (state.xp += xp * config.step) }),
    level: command({ mode: "serverPatch", run: ({ state }) => state.level }),
    visit: command({
      mode: "server",
      args: z.boolean().optional(),
      run({ transient, reject }, fails) {
        transient.visits++;
        return fails ? reject("NO") : transient.visits;
      },
    }),
    whisper: command({
      serverOnly: true,
      args: z.string(),
      run: ({ emit }, to) => emit("whispered", "psst", { to }),
    }),
    time: command({ run: ({ now }) => now }),
    ring: command({
      serverOnly: true,
      mode: "serverPatch",
      args: z.int(),
      run(context, times) {
        if (context.state.rings.push(context.now) === times) context.cancelReminder("alarm");
        note("ring")(context);
      },
    }),
    fail: command({ mode: "serverPatch", run: (context) => (note("fail")(context), context.reject("NO")) }),
    cancel: command({ args: z.string(), run: ({ cancelReminder }, name) => cancelReminder(name) }),
  }),
});
const When = z.object({ at: z.number(), after: z.number(), every: z.number() }).partial();
const room = roomBase.extend({
  commands: (command) => ({
    alarm: command({
      args: When.extend({
        name: z.string().default("alarm"),
        times: z.int().default(0),
        fails: z.boolean().optional(),
      }),
      run({ remind, key, now, reject }, { name, times, fails, ...when }) {
        remind(name, when, roomBase.ref(key).bind("ring", times));
        return fails ? reject("NO") : now;
      },
    }),
    spy: command({
      mode: "serverPatch",
      args: z.string(),
      uses: (_, key) => ({ next: roomBase.ref(key) }),
      run: ({ others }) => others.next.state.seed,
    }),
    alarmThatFails: command({
      run: ({ remind, key }) => remind("bad", { after: 0 }, roomBase.ref(key).bind("fail")),
    }),
    alarmElsewhere: command({
      run: ({ remind }) => remind("far", { after: 50 }, bell.ref("b").bind("ring")),
    }),
  }),
});
const clock = defineEntity("clock", {
  state: schema({ ticks: t.int32() }, "Clock"),
  access: "open",
  services: services(),
  onDeactivate: note("deactivate"),
  timers: { tick: { every: 10, run: ({ state, emit }) => emit("tick", ++state.ticks) } },
});
const game = defineGame({
  name: "lifecycle",
  profile: defineEntity("profile", { state: schema({}, "Empty") }),
  entities: [room, clock, bell],
});

describe("an entity's life", () => {
  let server, ann, notes;
  const enter = (key = "r", player = ann) => player.entity(room.ref(key)).subscribe();
  const outside = (key = "r") => server.entity(room.ref(key));
  const count = (text) => notes.filter((noted) => noted === text).length;
  /** Reminders fire in the order of their times, so once this one has, every earlier one has had its turn. */
  async function awaitLaterReminder(after, key = "r") {
    const before = count(`ring ${key}`);
    await outside(key).commands.alarm({ name: "later", after });
    await until(() => count(`ring ${key}`) > before);
  }

  beforeEach(async () => {
    notes = [];
    server = await serve(game, {
      idleMs: 20,
      backend: { services: { note: (text) => void notes.push(text) } },
    });
    ann = await join(game, server);
  });

  describe("loading", () => {
    it("runs init once, with random, before anyone sees the entity", async () => {
      const [{ state }, other] = await Promise.all([
        enter(),
        enter("r", await join(game, server)),
        outside().commands.time(),
      ]);
      const { seed } = state;
      assert.ok(seed > 0);
      assert.equal(other.state.seed, seed);
      await server.restart();
      const stored = await outside().read();
      assert.deepEqual([stored.seed, stored.inits], [seed, 1]);
      assert.notEqual((await enter("s")).state.seed, seed);
    });

    it("shows nobody a draw of init that is not stored", async () => {
      await assert.rejects(ann.entity(room.ref("asked")).queries.seed(), { code: "NOT_FOUND" });
      const spied = await (await enter()).commands.spy("spied");
      await server.restart();
      assert.equal((await enter("spied")).state.seed, spied);
    });

    it("stores nothing when init rejects", async () => {
      await assert.rejects(enter("cursed"), { code: "CURSED" });
      assert.equal(await outside("cursed").read(), undefined);
    });

    it("runs the hooks in order, and stores what onDeactivate wrote", async () => {
      await (await enter()).close();
      await until(() => count("deactivate r"));
      assert.deepEqual(notes, [
        "activate r",
        `join ${ann.playerId}`,
        `leave ${ann.playerId}`,
        "deactivate r",
      ]);
      assert.equal((await enter()).state.closings, 1);
    });

    it("runs onDeactivate when the server stops", async () => {
      await enter();
      await server.close();
      assert.equal(count("deactivate r"), 1);
    });

    it("unloads an entity that is only called, and not one that is subscribed", async () => {
      await enter("held");
      await outside().commands.gain(1);
      await until(() => count("deactivate r"));
      assert.equal(await outside().commands.gain(1), 2);
      assert.deepEqual([count("activate r"), count("deactivate held")], [2, 0]);
    });

    it("keeps transient state while loaded, undoes it on rejection, and never stores or sends it", async () => {
      const handle = await enter();
      const errors = eventsOf(ann, "error");
      assert.equal(await handle.commands.visit(), 1);
      await assert.rejects(handle.commands.visit(true), { code: "NO" });
      assert.equal(await handle.commands.visit(), 2);
      assert.ok(!("visits" in handle.state) && handle.local === undefined);
      await handle.close();
      await until(() => count("deactivate r"));
      assert.equal(await outside().commands.visit(), 1);
      assert.deepEqual(errors, []);
    });
  });

  describe("timers", () => {
    it("run while the entity is loaded, push to subscribers, and do not keep it loaded", async () => {
      const handle = await ann.entity(clock.ref("c")).subscribe();
      const [values, events] = [valuesOf(handle, "ticks"), eventsOf(handle, "tick")];
      await until(() => events.length >= 3);
      assert.deepEqual(
        events,
        events.map((_, index) => events[0] + index),
      );
      assert.equal(values.at(-1), events.at(-1));
      await handle.close();
      await until(() => count("deactivate c"));
    });
  });

  describe("reminders", () => {
    it("fire once, not before their time, on a loaded entity", async () => {
      const { state, commands } = await enter();
      const setAt = await commands.alarm({ after: 60 });
      await until(() => state.rings.length > 0);
      assert.ok(state.rings[0] >= setAt + 60);
      await awaitLaterReminder(100);
      assert.equal((await outside().read()).rings.length, 2);
    });

    it("repeat until cancelled", async () => {
      const { state, commands } = await enter();
      const setAt = await commands.alarm({ every: 100, times: 3 });
      await until(() => state.rings.length === 3);
      state.rings.forEach((time, index) => assert.ok(time >= setAt + 100 * (index + 1)));
      await awaitLaterReminder(150);
      assert.equal((await outside().read()).rings.length, 4);
    });

    it("wake an unloaded entity, also after a restart", async () => {
      await outside().commands.alarm({ after: 600 });
      await server.restart();
      await until(() => count("ring r"));
      assert.equal((await outside().read()).rings.length, 1);
    });

    it("are replaced by name, cancelled, and not set by a rejected command", async () => {
      const { commands } = await enter();
      const at = ann.now + 300;
      const refused = assert.rejects(commands.alarm({ name: "rejected", at, fails: true }), { code: "NO" });
      await Promise.all([
        refused,
        commands.alarm({ at }),
        commands.alarm({ after: 1e12 }),
        commands.alarm({ name: "x", at }),
        commands.cancel("x"),
      ]);
      await awaitLaterReminder(350);
      assert.equal((await outside().read()).rings.length, 1);
    });

    it("are used up by a command that fails", async () => {
      await (await enter()).commands.alarmThatFails();
      await awaitLaterReminder(50);
      assert.equal(count("fail r"), 1);
    });

    it("reach another entity", async () => {
      await outside().commands.alarmElsewhere();
      assert.equal((await until(() => server.entity(bell.ref("b")).read())).rings.length, 1);
    });

    it("need a time, and a period of 100 ms or more", async () => {
      for (const when of [{}, { every: 99 }])
        await assert.rejects(outside().commands.alarm(when), {
          code: "BAD_DEFINITION",
          message: /needs "at", "after" or "every"/,
        });
    });
  });

  describe("triggers and pushed events", () => {
    it("follow up until the condition ends, before the next command", async () => {
      const [handle, other] = [await enter(), await enter("r", await join(game, server))];
      const heard = [handle, other].map((each) => eventsOf(each, "levelled"));
      const { gain, level } = handle.commands;
      assert.deepEqual(await Promise.all([gain(35), level(), gain(1)]), [35, 3, 6]);
      await until(() => other.state.xp === 6);
      assert.deepEqual(heard, [
        [1, 2, 3],
        [1, 2, 3],
      ]);
    });

    it("give up on a condition that never ends", async () => {
      const { commands } = await enter("endless");
      assert.ok((await commands.level()) >= 100);
      assert.equal(await commands.gain(1), 1);
    });

    it("send an addressed event to that player alone", async () => {
      const bob = await join(game, server);
      const handles = [await enter(), await enter("r", bob)];
      const heard = handles.map((each) => eventsOf(each, "whispered"));
      await outside().commands.whisper(bob.playerId);
      await Promise.all(handles.map(({ commands }) => commands.level()));
      assert.deepEqual(heard, [[], ["psst"]]);
    });
  });

  describe("time and config", () => {
    it("gives a command the server's time, never running backwards", async () => {
      const { commands } = await enter();
      const times = [
        await outside().commands.time(),
        await commands.time(),
        await outside().commands.time(),
        Date.now(),
      ];
      assert.deepEqual(
        times,
        times.toSorted((a, b) => a - b),
      );
    });

    it("shows both sides the server's config, and rebases a prediction made with an older one", async () => {
      assert.deepEqual(ann.config, { step: 1, prices: { sword: 10 } });
      const { state, commands } = await enter();
      let answer;
      await server.restart({ config: { step: 3 } }, () => void (answer = commands.gain(1)));
      assert.equal(await answer, 3);
      assert.deepEqual(ann.config, { step: 3, prices: { sword: 10 } });
      answer = commands.gain(1);
      assert.deepEqual([state.xp, await answer], [6, 6]);
    });

    it("refuses to start on a config that does not fit", async () => {
      await assert.rejects(server.restart({ config: { prices: { sord: 1 } } }), {
        code: "BAD_CONFIG",
        message: /prices\.sord/,
      });
    });
  });
});
