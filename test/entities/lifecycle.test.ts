import assert from "node:assert/strict";
import { HOUR, skipTime } from "../support/clocks.ts";
import { join, serve } from "../support/server.ts";
import { until } from "../support/until.ts";
import game, { bell, clock, room } from "./fixtures/rooms.ts";
import { eventsOf, valuesOf } from "./fixtures/watching.ts";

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
      await outside().commands.alarm({ after: HOUR });
      await server.restart({}, () => skipTime(HOUR));
      await until(() => count("ring r"));
      assert.equal((await outside().read()).rings.length, 1);
    });

    it("repeat on an unloaded entity, once for all the periods in which no server ran", async () => {
      await outside().commands.alarm({ at: Date.now() + HOUR, every: 100, times: 3 });
      await server.restart({}, () => skipTime(HOUR + 500));
      await until(() => count("ring r") === 3);
      const { rings } = await outside().read();
      assert.equal(rings.length, 3);
      assert.ok(rings[2] - rings[0] >= 90, `Fired at ${rings}`);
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
