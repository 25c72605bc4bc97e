/** A rejection is true: any code but `OUTCOME_UNKNOWN` means that the command has not run and never will. */
import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame, MetaroomError } from "metaroom";
import { connect } from "metaroom/client";
import { z } from "zod";
import { hostRuntime } from "../../local/host.ts";
import { inProcessTransport } from "../../local/transport.ts";
import { memoryStore } from "../../server/stores/memory.ts";
import { afterTest } from "../support/cleanup.ts";
import { HOUR, patientClock, skipTime } from "../support/clocks.ts";
import { fakeStorage } from "../support/storage.ts";
import { until } from "../support/until.ts";

const note = (command) => command({ args: z.string(), run: ({ state }, text) => state.log.push(text) });
const fields = () => ({ log: t.array("string"), isShut: t.boolean() });

function gameWith({ clubOptions = {}, profileFields = {}, hasClub = true } = {}) {
  const profile = defineEntity("profile", {
    state: schema({ ...fields(), rank: t.int8(), ...profileFields }, "Profile"),
    commands: (command) => ({ note: note(command) }),
  });
  const club = defineEntity("club", {
    state: schema(fields(), "Club"),
    key: "single",
    access: ({ state }) => !state.isShut,
    commands: (command) => ({
      note: note(command),
      shut: command({ serverOnly: true, run: ({ state }) => void (state.isShut = true) }),
    }),
    ...clubOptions,
  });
  return defineGame({ name: "town", profile, entities: hasClub ? [club] : [] });
}

const game = gameWith();
/** An open tab cannot play on with it. */
const retyped = gameWith({ profileFields: { rank: t.int16() } });
const CLUB = game.entities.get("club").ref();
const PROFILE = { type: "profile", key: "ann" };
const log = { debug() {}, info() {}, warn() {}, error() {} };
const outcome = (call) =>
  call.then(
    (result) => result,
    ({ code, cause }) => (cause ? `${code} by ${cause.code}` : code),
  );

/** One player's device, with no Web Locks, and a server in this process whose answers can be lost. */
function setUp() {
  const store = memoryStore();
  const start = (rules) => hostRuntime({}, { game: rules, store, log });
  const site = {
    store,
    storage: fakeStorage(),
    runtime: start(game),
    /** While true, frames from the server are lost. */
    muted: false,
    logOf: async (address) => (await store.load(address)).state.log,
    async deploy(rules, between = () => {}) {
      await site.runtime.stop();
      await between();
      site.runtime = start(rules);
    },
    async tab({ rules = game, wrap = (transport) => transport, ...options } = {}) {
      const session = await connect(rules, {
        credentials: "ann",
        transport: wrap(transport),
        storage: site.storage,
        clock: patientClock(),
        ...options,
      });
      const errors = [];
      session.on("error", (error) => void outcome(Promise.reject(error)).then((text) => errors.push(text)));
      afterTest(() => ((session.network.offline = true), session.close()));
      return Object.assign(session, { errors });
    },
    /** Makes one command that runs and loses its answer, and one that never leaves. The tab ends up offline. */
    async strand(session, handle, address) {
      site.muted = true;
      const sent = outcome(handle.commands.note("sent"));
      await until(async () => (await site.logOf(address)).includes("sent"));
      session.network.offline = true;
      site.muted = false;
      return [sent, outcome(handle.commands.note("unsent"))];
    },
  };
  const direct = inProcessTransport({ runtime: () => site.runtime, identify: () => "ann", encoding: "json" });
  const transport = {
    ...direct,
    async open(token, hello, listener, signal) {
      const frame = (each) => site.muted || listener.frame(each);
      const link = await direct.open(token, hello, { ...listener, frame }, signal);
      // The text "poison" brings down every loaded entity, each time that it is sent.
      const fail = (live) => live.discard(new MetaroomError("BAD_STORED_STATE", "Poisoned."));
      const send = (message) =>
        JSON.stringify(message).includes("poison")
          ? site.runtime.directory.all().forEach(fail)
          : link.send(message);
      return { ...link, send };
    },
  };
  afterTest(() => site.runtime.stop());
  return site;
}

const shut = (site) =>
  site.runtime.calls.command({ type: "club", key: CLUB.key, name: "shut", playerId: "@server" });

describe("a call whose subscription ends", () => {
  it("gets FORBIDDEN only if it never left, and leaves the storage either way", async () => {
    const site = setUp();
    const ann = await site.tab();
    const calls = await site.strand(ann, await ann.entity(CLUB).subscribe(), CLUB);
    await shut(site);
    ann.network.offline = false;
    assert.deepEqual(await Promise.all(calls), ["OUTCOME_UNKNOWN by FORBIDDEN", "FORBIDDEN"]);
    assert.equal(site.storage.length, 0);
    assert.equal(await ann.profile.commands.note("plays on"), 1);
  });

  it("gets CLOSED only if it never left", async () => {
    const site = setUp();
    const ann = await site.tab();
    const calls = await site.strand(ann, ann.profile, PROFILE);
    await ann.close();
    assert.deepEqual(await Promise.all(calls), ["OUTCOME_UNKNOWN by CLOSED", "CLOSED"]);
    assert.deepEqual([...(await site.tab()).profile.state.log], ["sent"]);
  });

  it("does not get CLOSED if another tab has sent it", async () => {
    const site = setUp();
    const ann = await site.tab();
    ann.network.offline = true;
    const call = outcome(ann.profile.commands.note("one"));
    await site.tab();
    await ann.close();
    assert.deepEqual([await call, await site.logOf(PROFILE)], ["OUTCOME_UNKNOWN by CLOSED", ["one"]]);
  });

  it("is not sent after CLOSED by a tab that had already read it", async () => {
    const site = setUp();
    const ann = await site.tab();
    ann.network.offline = true;
    const call = outcome(ann.profile.commands.note("withdrawn"));
    const wrap = (transport) => ({
      ...transport,
      open: (...args) => ann.close().then(() => transport.open(...args)),
    });
    await site.tab({ wrap });
    assert.deepEqual([await call, await site.logOf(PROFILE)], ["CLOSED", []]);
  });

  for (const isStored of [true, false]) {
    it(`at a deploy is true about the reload, ${isStored ? "with" : "without"} a storage`, async () => {
      const site = setUp();
      const ann = await site.tab(isStored ? {} : { storage: false });
      const calls = await site.strand(ann, ann.profile, PROFILE);
      await site.deploy(retyped);
      ann.network.offline = false;
      const unknown = "OUTCOME_UNKNOWN by OUTDATED";
      assert.deepEqual(await Promise.all(calls), [unknown, isStored ? unknown : "OUTDATED"]);
      const reloaded = await site.tab({ rules: retyped });
      assert.deepEqual([...reloaded.profile.state.log], isStored ? ["sent", "unsent"] : ["sent"]);
    });
  }

  it("says whether it stays stored, which one that found no room does not", async () => {
    const site = setUp();
    const ann = await site.tab();
    ann.network.offline = true;
    const kept = ann.profile.commands.note("kept");
    site.storage.room = site.storage.used;
    const unstored = outcome(ann.profile.commands.note("no room"));
    await site.deploy(retyped);
    ann.network.offline = false;
    await assert.rejects(kept, { message: /^"note" got no answer and stays stored, .* Reload the page/ });
    assert.equal(await unstored, "OUTDATED");
  });

  for (const [code, told] of [
    ["BANNED", "BANNED"],
    ["UNAUTHORIZED", "UNAUTHORIZED"],
    ["FORBIDDEN", "UNAUTHORIZED"],
  ]) {
    it(`stays stored when a new login is refused with ${code}`, async () => {
      const site = setUp();
      let isRefused = false;
      const unless =
        (code, method) =>
        (...args) =>
          isRefused ? Promise.reject(new MetaroomError(code, "No.")) : method(...args);
      const wrap = ({ login, open }) => ({ login: unless(code, login), open: unless("UNAUTHORIZED", open) });
      const ann = await site.tab({ wrap });
      const calls = await site.strand(ann, ann.profile, PROFILE);
      isRefused = true;
      ann.network.offline = false;
      assert.deepEqual(await Promise.all(calls), Array(2).fill(`OUTCOME_UNKNOWN by ${told}`));
      assert.deepEqual([...(await site.tab()).profile.state.log], ["sent", "unsent"]);
    });
  }

  it("stays stored when it is sent from a full storage", async () => {
    const site = setUp();
    const ann = await site.tab();
    site.muted = true;
    void ann.profile.commands.note("one");
    site.storage.room = site.storage.used;
    await until(async () => (await site.logOf(PROFILE)).length);
    assert.match([...site.storage.items.values()].join(), /"since":/);
  });
});

describe("stored commands on an entity that cannot be joined", () => {
  const broken = () => assert.fail("broken");
  const failures = {
    "a failed migration": ["BAD_STORED_STATE", { clubOptions: { version: 2, migrations: { 2: broken } } }],
    "an unknown type": ["NOT_FOUND", { hasClub: false }],
    "an init that throws": ["COMMAND_FAILED", { clubOptions: { init: broken } }],
    "an init that rejects": ["CLOSED", { clubOptions: { init: ({ reject }) => reject("CLOSED") } }],
    "a limit": ["LIMIT_EXCEEDED", { clubOptions: { init: ({ reject }) => reject("LIMIT_EXCEEDED") } }],
  };

  for (const [name, [code, changes]] of Object.entries(failures)) {
    it(`outlast ${name}, in their tab and the next, and run when it is mended`, async () => {
      const site = setUp();
      const ann = await site.tab();
      const club = await ann.entity(CLUB).subscribe();
      ann.network.offline = true;
      const call = outcome(club.commands.note("kept"));
      await site.deploy(gameWith(changes), () => changes.clubOptions?.init && site.store.erase(CLUB));
      ann.network.offline = false;
      assert.equal(await call, `OUTCOME_UNKNOWN by ${code}`);
      await ann.close();

      const next = await site.tab();
      await until(() => next.errors.length);
      assert.deepEqual(next.errors, [`OUTCOME_UNKNOWN by ${code}`]);
      await next.close();
      await site.deploy(game);
      await site.tab();
      assert.deepEqual([await site.logOf(CLUB), site.storage.length], [["kept"], 0]);
    });
  }

  it("run before the new commands of the same session, once it can subscribe again", async () => {
    const site = setUp();
    const ann = await site.tab();
    const calls = await site.strand(ann, await ann.entity(CLUB).subscribe(), CLUB);
    await site.deploy(gameWith({ hasClub: false }));
    ann.network.offline = false;
    await Promise.all(calls);
    await assert.rejects(ann.entity(CLUB).subscribe(), { code: "NOT_FOUND" });
    await site.deploy(game);
    assert.equal(await (await ann.entity(CLUB).subscribe()).commands.note("new"), 3);
    assert.deepEqual([await site.logOf(CLUB), site.storage.length], [["sent", "unsent", "new"], 0]);
  });

  it("are reported as FORBIDDEN by the next tab only if they never left", async () => {
    const site = setUp();
    const ann = await site.tab();
    await site.strand(ann, await ann.entity(CLUB).subscribe(), CLUB);
    await shut(site);
    const next = await site.tab();
    await until(() => next.errors.length === 2);
    assert.deepEqual([next.errors, site.storage.length], [["OUTCOME_UNKNOWN by FORBIDDEN", "FORBIDDEN"], 0]);
  });
});

describe("a stored command that can never be delivered", () => {
  it("keeps nobody out, and goes 30 days after a session first had to leave it", async () => {
    const site = setUp();
    const ann = await site.tab();
    assert.equal(await outcome(ann.profile.commands.note("poison")), "OUTCOME_UNKNOWN by BAD_STORED_STATE");
    const visits = [];
    for (const days of [100, 29, 2]) {
      skipTime(days * 24 * HOUR);
      const next = await site.tab();
      next.network.offline = true;
      next.network.offline = false;
      await next.profile.commands.note("plays");
      await until(() => next.errors.length);
      visits.push([next.errors.at(-1), site.storage.length]);
      await next.close();
    }
    const kept = ["OUTCOME_UNKNOWN by BAD_STORED_STATE", 1];
    assert.deepEqual(visits, [kept, kept, ["OUTCOME_UNKNOWN by LIMIT_EXCEEDED", 0]]);
  });

  it("is tried again as soon as the session has joined, if it got no answer in time", async () => {
    const site = setUp();
    const ann = await site.tab();
    ann.network.offline = true;
    void ann.profile.commands.note("late");
    const clock = patientClock();
    let opens = 0;
    const wrap = (transport) => ({
      ...transport,
      open: (...args) => (opens++ === 0 ? new Promise(() => {}) : transport.open(...args)),
    });
    const connecting = site.tab({ wrap, clock, timeoutMs: 3000 });
    await until(() => opens);
    clock.expire(3000);
    const next = await connecting;
    await until(() => next.errors.length && next.profile.state.log.length);
    assert.deepEqual(
      [next.errors, [...next.profile.state.log]],
      [["OUTCOME_UNKNOWN by UNAVAILABLE"], ["late"]],
    );
  });
});
