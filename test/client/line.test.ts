/** How a session judges its line, on a clock that is moved by hand. */
import assert from "node:assert/strict";
import { setImmediate } from "node:timers/promises";
import { MetaroomError } from "metaroom";
import { composeConnection } from "../../client/compose.ts";
import { Connection } from "../../client/connection/connection.ts";
import { request } from "../../client/connection/request.ts";
import { ManualClock } from "../../local/testing/manual-clock.ts";
import { afterTest } from "../support/cleanup.ts";

const WELCOME = [0, 1, 0, null, [], [], { welcome: { seq: 0 } }];

/** One connection, whose server is played by the test. */
function rig() {
  const clock = new ManualClock(0);
  const server = { opens: "at once", attempts: 0, pings: 0, drops: 0, isWaiting: false, send: undefined };
  const transport = {
    login: async () => ({ token: "token", playerId: "ann" }),
    async open(_token, _hello, listener) {
      server.attempts++;
      if (server.opens === "refuses") throw new MetaroomError("UNAVAILABLE", "Down.");
      server.asksToWait = listener.waiting;
      if (server.opens === "never") await new Promise(() => {});
      server.send = listener.frame;
      return { send: ([kind]) => (server.pings += kind === "ping"), close: async () => {} };
    },
  };
  const context = composeConnection(
    { name: "line" },
    { transport, clock, deviceKey: "a secret of 16 or more" },
  );
  const connection = new Connection(context, {
    hello: () => ({}),
    isWaiting: () => server.isWaiting,
    update() {},
    dropped: () => server.drops++,
    refused: assert.ifError,
  });
  afterTest(() => connection.close());
  async function pass(ms: number, eachSecond = () => {}) {
    await setImmediate();
    for (const end = clock.now() + ms; clock.now() < end; await setImmediate()) {
      const time = Math.min(end, clock.now() + 1000);
      do clock.step(Math.min(clock.nextAt, time));
      while (clock.now() < time || clock.nextAt <= time);
      eachSecond();
    }
  }
  async function start() {
    connection.restart();
    await pass(0);
    server.send(WELCOME);
  }
  function sendCommand() {
    server.isWaiting = true;
    connection.send(["commands", 0, []]);
  }
  return { ...context, server, connection, pass, start, sendCommand };
}

describe("A link", () => {
  it("keeps its place for a minute while the server says that the join is waiting", async () => {
    const { server, connection, pass } = rig();
    server.opens = "never";
    connection.restart();
    await pass(60_000, () => server.asksToWait());
    assert.deepEqual([server.attempts, server.drops], [1, 0]);
    await pass(5000, () => server.asksToWait());
    assert.deepEqual([server.attempts, server.drops], [2, 1]);
  });

  it("is given up 5 s after a command that meets silence", async () => {
    const { server, pass, start, sendCommand } = rig();
    await start();
    sendCommand();
    await pass(4999);
    assert.deepEqual([server.pings, server.drops], [1, 0]);
    await pass(1);
    assert.equal(server.drops, 1);
  });

  it("lasts while the server says that the command is arriving, and not much longer", async () => {
    const { server, clock, pass, start, sendCommand } = rig();
    await start();
    sendCommand();
    await pass(120_000, () => server.send({ time: clock.now(), receiving: true }));
    assert.equal(server.drops, 0);
    await pass(10_000);
    assert.equal(server.drops, 1);
  });

  it("waits behind another's slow transfer and keeps the server informed, but not behind quick ones", async () => {
    const { server, clock, line, pass, start, sendCommand } = rig();
    await start();
    sendCommand();
    await pass(60_000, () => line.moved(0));
    assert.equal(server.drops, 0);
    assert.ok(server.pings >= 15 && server.pings <= 17, `${server.pings}`);
    await pass(4000, () => line.moved(clock.now() - 100));
    assert.equal(server.drops, 1);
  });

  it("waits for a state for as long as its parts come", async () => {
    const { server, connection, line, pass } = rig();
    connection.restart();
    await pass(120_000, () => line.moved(0));
    server.send(WELCOME);
    assert.deepEqual([server.attempts, connection.online], [1, true]);
  });

  it("learns from a slow answer to a ping to wait longer for the next, and unlearns it", async () => {
    const { server, connection, clock, pass, start } = rig();
    await start();
    for (const roundTripMs of [2500, 6000, 10, 10, 10, 10]) {
      connection.probe();
      await pass(roundTripMs);
      server.send({ time: clock.now() });
    }
    assert.equal(server.drops, 0);
    connection.probe();
    await pass(3000);
    assert.equal(server.drops, 1);
  });

  it("does not set the time back for a frame that waited behind a slow transfer", async () => {
    const { server, serverClock, line, pass, start } = rig();
    await start();
    await pass(20_000, () => line.moved(0));
    server.send([0, 2, 0, null, [], []]);
    assert.equal(serverClock.now(), 20_000);
  });
});

describe("A request", () => {
  function ask(context, send) {
    const outcome = { error: undefined };
    request(context, 10_000, send).catch((error) => (outcome.error = error));
    return outcome;
  }

  it("runs out of time only once its bytes have stopped", async () => {
    const context = rig();
    const outcome = ask(context, (_token, signal) => new Promise((_, reject) => (signal.onabort = reject)));
    await context.pass(60_000, () => context.line.moved(0));
    await context.pass(9000);
    assert.equal(outcome.error, undefined);
    await context.pass(2000);
    assert.ok(outcome.error);
  });

  it("is not repeated beyond its time, however busy the line is", async () => {
    const context = rig();
    const outcome = ask(context, () => Promise.reject(new MetaroomError("UNAVAILABLE", "No primary.")));
    await context.pass(12_000, () => context.line.moved(0));
    assert.equal(outcome.error.message, "No primary.");
  });
});

describe("In a page", () => {
  function openPage() {
    const window = new EventTarget();
    const globals = {
      document: Object.assign(new EventTarget(), { hidden: false }),
      addEventListener: window.addEventListener.bind(window),
      removeEventListener: window.removeEventListener.bind(window),
    };
    Object.assign(globalThis, globals);
    afterTest(() => Object.keys(globals).forEach((name) => delete globalThis[name]));
    const show = (isShown: boolean) =>
      Object.assign(globals.document, { hidden: !isShown }).dispatchEvent(new Event("visibilitychange"));
    return { show, online: () => window.dispatchEvent(new Event("online")) };
  }

  for (const event of ["online", "show"]) {
    it(`"${event}" probes a link at once, and starts a waiting or hanging attempt over`, async () => {
      const page = openPage();
      const { server, connection, pass, start } = rig();
      await start();
      page.show(false);
      assert.equal(server.pings, 0);
      page[event](true);
      assert.equal(server.pings, 1);

      server.opens = "refuses";
      await pass(30_000);
      assert.equal(connection.online, false);
      const { attempts } = server;
      for (const opens of ["never", "at once"]) {
        server.opens = opens;
        page[event](true);
        await pass(0);
      }
      server.send(WELCOME);
      assert.deepEqual([server.attempts, connection.online], [attempts + 2, true]);

      await connection.close();
      page[event](true);
      await pass(0);
      assert.equal(server.attempts, attempts + 2);
    });
  }
});
