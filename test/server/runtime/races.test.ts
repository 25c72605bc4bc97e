import assert from "node:assert/strict";
import { setImmediate } from "node:timers/promises";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { z } from "zod";
import { ManualClock } from "../../../local/testing/manual-clock.ts";
import { serverLimits } from "../../../server/runtime/support/limits.ts";
import { TokenBucket } from "../../../server/runtime/support/rate-limiter.ts";
import { Runtime } from "../../../server/runtime/runtime.ts";
import { serverEntity } from "../../../server/runtime/hosting/server-ref.ts";
import { memoryStore } from "../../../server/stores/memory.ts";
import { PROTOCOL } from "../../../shared/protocol.ts";
import { until } from "../../support/until.ts";

const IDLE_MS = 5000;
const State = schema({ count: t.int32(), open: t.boolean() }, "Racer");

const broken = defineEntity("broken", {
  state: State,
  init() {
    throw new Error("It cannot be set up.");
  },
  commands: (command) => ({ poke: command({ run() {} }) }),
});

const expire = ({ state, services }) => {
  services.wait();
  state.open = false;
  state.count++;
};

const sale = defineEntity("sale", {
  state: State,
  access: "open",
  triggers: { expire: { when: ({ state }) => state.open, run: expire } },
  commands: (command) => ({
    open: command({ run: ({ state }) => void (state.open = true) }),
    schedule: command({
      run: ({ remind, key }) => remind("expire", { after: 100 }, sale.ref(key).bind("expire")),
    }),
    expire: command({ mode: "server", run: expire }),
    close: command({ run: ({ state, cancelReminder }) => ((state.open = false), cancelReminder("expire")) }),
    nag: command({
      run({ remind, send }) {
        for (let sent = 1; sent < serverLimits.outbox; sent++) send(broken.ref("b").bind("poke"));
        remind("nag", { every: 100 }, broken.ref("b").bind("poke"));
      },
    }),
  }),
});

const sleeper = defineEntity("sleeper", {
  state: State,
  onDeactivate: ({ services }) => services.wait(),
  commands: (command) => ({
    schedule: command({
      run: ({ remind, key }) => remind("ring", { after: 100 }, sleeper.ref(key).bind("ring")),
    }),
    ring: command({ run: ({ state }) => void state.count++ }),
  }),
});

const ticker = defineEntity("ticker", {
  state: State,
  onActivate: ({ services }) => services.wait(),
  timers: { tick: { every: 100, run() {} } },
  commands: (command) => ({ touch: command({ run() {} }) }),
});

const friend = defineEntity("friend", {
  state: State,
  onActivate({ state, read, key }) {
    if (read(friend.ref(key === "a" ? "b" : "a"))) state.count++;
  },
  commands: (command) => ({ touch: command({ run() {} }) }),
});

const profile = defineEntity("profile", {
  state: State,
  commands: (command) => ({
    count: command({ run: ({ state }) => ++state.count }),
    wait: command({ mode: "serverPatch", run: ({ services }) => services.wait() }),
    buy: command({
      mode: "serverPatch",
      args: z.string(),
      uses: (_context, key) => ({ sale: sale.ref(key) }),
      run: ({ others }) => others.sale.commands.close(),
    }),
  }),
});

const game = defineGame({ name: "races", profile, entities: [broken, friend, sale, sleeper, ticker] });

describe("What happens while an entity waits", () => {
  let runtime, clock, store, waits, isSlow;
  const entity = (ref) => serverEntity(runtime, ref);
  const endWait = async () => (await until(() => waits.shift()))();
  async function connect(ref = profile.ref("ann")) {
    const frames = [];
    const hello = { protocol: PROTOCOL, type: ref.type, key: ref.key, client: "tab", answered: 0 };
    const peer = { send: (frame) => frames.push(frame), close() {} };
    return Object.assign(await runtime.subscriptions.open("ann", hello, peer), { frames });
  }
  async function advance(ms) {
    const end = clock.now() + ms;
    while (clock.nextAt <= end) await setImmediate(clock.step(clock.nextAt));
    clock.step(end);
  }

  beforeEach(() => {
    [clock, store, waits, isSlow] = [new ManualClock(1_000_000), memoryStore(), [], true];
    const wait = () => (isSlow ? new Promise((resolve) => waits.push(resolve)) : undefined);
    const log = { debug() {}, info() {}, warn() {}, error() {} };
    runtime = new Runtime({ game, store, clock, log, idleMs: IDLE_MS, backend: { services: { wait } } });
  });

  it("a command that the old socket sends behind the new one's join runs once", async () => {
    const old = await connect();
    const waiting = entity(profile.ref("ann")).commands.wait();
    await until(() => waits.length);
    const joining = connect();
    old.receive(["commands", 0, [[1, "count", []]]]);
    old.leave();
    await endWait();
    const [fresh] = await Promise.all([joining, waiting]);
    const welcomed = await entity(profile.ref("ann")).read();
    fresh.receive(["commands", 0, [[1, "count", []]]]);
    assert.equal((await entity(profile.ref("ann")).read()).count, 1);
    assert.equal(welcomed.count, fresh.frames[0][6].welcome.seq);
  });

  for (const [what, command] of [
    ["a reminder that is cancelled", "schedule"],
    ["a trigger whose condition ends", "open"],
  ]) {
    it(`${what} by another entity's command does not run`, async () => {
      await connect();
      await entity(sale.ref("s")).commands[command]();
      await advance(100);
      await until(() => waits.length);
      await entity(profile.ref("ann")).commands.buy("s");
      await endWait();
      await entity(sale.ref("s")).commands.close();
      assert.equal((await entity(sale.ref("s")).read()).count, 0);
    });
  }

  it("a reminder that comes due after onDeactivate has begun is kept for the next load", async () => {
    await entity(sleeper.ref("s")).commands.schedule();
    const stopping = runtime.stop();
    await until(() => waits.length);
    await advance(100);
    await endWait();
    await stopping;
    const { state, reminders } = await store.load(sleeper.ref("s"));
    assert.deepEqual([state.count, Object.keys(reminders)], [0, ["ring"]]);
  });

  it("a repeating reminder does not fill the outbox past its limit", async () => {
    await entity(sale.ref("s")).commands.nag();
    await advance(500);
    await entity(sale.ref("s")).read();
    assert.equal(Object.keys((await store.load(sale.ref("s"))).outbox).length, serverLimits.outbox);
  });

  it("an entity that is lost during onActivate starts no timers", async () => {
    isSlow = false;
    await entity(ticker.ref("t")).commands.touch();
    runtime.directory.get("ticker:t").discard();
    isSlow = true;
    const reading = entity(ticker.ref("t")).read();
    await until(() => waits.length);
    runtime.directory.get("ticker:t").discard();
    isSlow = false;
    await endWait();
    await reading;
    await runtime.stop();
    assert.equal(clock.nextAt, Infinity);
  });

  it("two entities may read each other in onActivate", async () => {
    await entity(friend.ref("a")).commands.touch();
    await entity(friend.ref("b")).commands.touch();
    await advance(2 * IDLE_MS);
    await until(() => runtime.directory.size === 0);
    // The clock stands still, so no time-out would end a wait for each other.
    assert.equal((await entity(friend.ref("a")).read()).count, 1);
  });

  it("an entity stays loaded between a seat's reservation and its join, and leaves if none comes", async () => {
    const hello = (key) => ({ protocol: PROTOCOL, type: "sale", key, client: "tab", answered: 0 });
    await runtime.subscriptions.expect("ann", hello("joined"));
    await runtime.subscriptions.expect("ann", hello("abandoned"));
    const reserved = runtime.directory.get("sale:joined");
    await advance(2 * IDLE_MS);
    const subscription = await connect(sale.ref("joined"));
    assert.equal(runtime.directory.get("sale:joined"), reserved);
    subscription.leave();
    await until(() => reserved.gone);
    await advance(2 * IDLE_MS);
    await until(() => runtime.directory.size === 0);
  });

  it("joins that load their entities at once stop at the limit of subscriptions", async () => {
    const { subscriptionsPerPlayer } = serverLimits;
    await Promise.allSettled(
      Array.from({ length: subscriptionsPerPlayer + 10 }, (_, index) => connect(sale.ref(`s${index}`))),
    );
    assert.equal(runtime.subscriptions.size, subscriptionsPerPlayer);
  });
});

describe("A rate limit", () => {
  it("allows no more than its burst after a rest", () => {
    const bucket = new TokenBucket({ perSecond: 1, burst: 2 });
    const { now } = Date;
    const later = now() + 60_000;
    Date.now = () => later;
    const taken = Array.from({ length: 4 }, () => bucket.take());
    Date.now = now;
    assert.deepEqual(taken, [true, true, false, false]);
  });
});
