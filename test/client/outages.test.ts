import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame, MetaroomError } from "metaroom";
import { connect } from "metaroom/client";
import { afterTest } from "../support/cleanup.ts";
import { HOUR, skipTime } from "../support/clocks.ts";
import { until } from "../support/until.ts";
import { hostRuntime } from "../../local/host.ts";
import { inProcessTransport } from "../../local/transport.ts";
import { memoryStore } from "../../server/stores/memory.ts";

const profile = defineEntity("profile", { state: schema({ gold: t.int32() }, "Purse") });
const game = defineGame({ name: "sleep", profile });
const deviceKey = "a secret of 16 or more";

/** The server's clock moves only by `ahead`. Its links send no pings by themselves. */
async function open() {
  const time = { ahead: 0 };
  const { now } = Date;
  const after = (ms, callback) => clearTimeout.bind(null, setTimeout(callback, ms));
  const runtime = hostRuntime(
    {},
    { game, store: memoryStore(), clock: { now: () => now() + time.ahead, after } },
  );
  afterTest(() => runtime.stop());
  const transport = inProcessTransport({ runtime: () => runtime, identify: () => "ann", encoding: "json" });
  const session = await connect(game, { transport, deviceKey, timeoutMs: 45_000 });
  afterTest(() => session.close());
  return { time, session, error: () => Math.abs(session.now - runtime.clock.now()) };
}

describe("A device whose wall clock leaps by an hour", () => {
  it("has the server's time at once if it has slept", async () => {
    const { time, error } = await open();
    time.ahead = HOUR;
    skipTime(HOUR);
    assert.ok(error() < HOUR / 10, `${error()}`);
  });

  it("asks the server, which puts it right if the user has set the clock", async () => {
    const { error } = await open();
    skipTime(HOUR);
    assert.ok(error() > HOUR / 2);
    await until(() => error() < HOUR / 10);
  });

  it("takes no notice of a leap back", async () => {
    const { error } = await open();
    skipTime(-HOUR);
    assert.ok(error() < HOUR / 10, `${error()}`);
  });
});

describe("connect()", () => {
  const failing = (code) => () => Promise.reject(new MetaroomError(code, "The store does not answer."));
  const login = async () => ({ token: "token", playerId: "ann" });
  const enter = (transport) => connect(game, { transport, deviceKey, timeoutMs: 50 });

  it("says that it may be called again after a failure that may pass, at the login or at the join", async () => {
    const open = failing("UNAVAILABLE");
    for (const transport of [
      { login: open, open },
      { login, open },
    ])
      await assert.rejects(enter(transport), {
        code: "UNAVAILABLE",
        message: /connect\(\) may be called again/,
      });
    await assert.rejects(enter({ login, open: failing("BANNED") }), {
      message: "The store does not answer.",
    });
  });
});
