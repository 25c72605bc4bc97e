import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";
import { mock } from "node:test";
import { setImmediate } from "node:timers/promises";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { hostRuntime } from "../../../local/host.ts";
import { ManualClock } from "../../../local/testing/manual-clock.ts";
import { PolledLinks } from "../../../server/http/polling/polled-links.ts";
import { REQUEST_PACE, watchBody } from "../../../server/http/slow-body.ts";
import { memoryStore } from "../../../server/stores/memory.ts";
import { afterTest } from "../../support/cleanup.ts";
import { rawClient } from "../../support/raw-client.ts";
import { serve } from "../../support/server.ts";
import { until } from "../../support/until.ts";

const profile = defineEntity("profile", { state: schema({ gold: t.int32() }, "Purse") });
const match = defineEntity("match", { state: schema({ moves: t.int32() }, "Match"), access: "open" });
const game = defineGame({ name: "silence", profile, entities: [match] });
const hello = (type: string, parts = true) => ({
  protocol: 1,
  type,
  key: "ann",
  client: "tab",
  answered: 0,
  parts,
});

function rig(silenceTimeoutMs?: number) {
  const clock = new ManualClock(0);
  const runtime = hostRuntime({}, { game, store: memoryStore(), clock, silenceTimeoutMs });
  afterTest(() => runtime.stop());
  const { subscriptions } = runtime;
  function pass(ms: number) {
    const end = clock.now() + ms;
    while (clock.nextAt <= end) clock.step(clock.nextAt);
    clock.step(end);
  }
  async function open(type: string) {
    const peer = {
      asked: 0,
      cutAt: undefined,
      send() {},
      close() {},
      ask: () => peer.asked++,
      cutOff: () => (peer.cutAt = clock.now()),
    };
    const subscription = await subscriptions.open("ann", hello(type), peer);
    subscription.watchSilence();
    return { peer, subscription };
  }
  return { subscriptions, pass, open };
}

describe("A silent client", () => {
  for (const setting of [undefined, 60_000]) {
    it(`is asked twice, and leaves a match within ${setting ?? 15_000} ms`, async () => {
      const { subscriptions, pass, open } = rig(setting);
      const { peer } = await open("match");
      pass((setting ?? 15_000) * 0.9);
      assert.deepEqual([peer.asked, subscriptions.size], [2, 1]);
      pass((setting ?? 15_000) * 0.1 - 1);
      assert.deepEqual([peer.cutAt > 0, subscriptions.size], [true, 0]);
    });
  }

  it("stays while any bytes come, and is left alone in its own profile", async () => {
    const { subscriptions, pass, open } = rig();
    const [inMatch, inProfile] = [await open("match"), await open("profile")];
    for (let round = 0; round < 50; round++) {
      pass(12_000);
      inMatch.subscription.heard();
    }
    assert.deepEqual([subscriptions.size, inProfile.peer.asked], [2, 0]);
  });

  it("gets an empty answer to its poll, stays while it polls or uploads, and then leaves", async () => {
    const { subscriptions, pass } = rig();
    const links = new PolledLinks(subscriptions);
    const id = await links.open("ann", hello("match"), "json");
    for (let round = 0; round < 5; round++) {
      const polling = links.collect("ann", [{ id, received: 1 }]);
      pass(5000);
      assert.deepEqual(await Promise.race([polling, setImmediate("held")]), []);
      pass(7000);
      links.take("ann", { id, sent: 0, messages: [] });
      pass(12_000);
    }
    assert.equal(subscriptions.size, 1);
    pass(2999);
    assert.equal(subscriptions.size, 0);
  });

  it("is not hurried through its first state if it is an older SDK that polls", async () => {
    const { subscriptions, pass } = rig();
    const links = new PolledLinks(subscriptions);
    const id = await links.open("ann", hello("match", false), "json");
    await links.collect("ann", [{ id, received: 0 }]);
    pass(25_000);
    assert.equal(subscriptions.size, 1);
    void links.collect("ann", [{ id, received: 1 }]);
    pass(15_000);
    assert.equal(subscriptions.size, 0);
  });

  it("loses its socket after the time that the server was started with", async () => {
    const server = await serve(game, { silenceTimeoutMs: 1500 });
    const { socket, closed } = await rawClient(server.url, undefined, { type: "match", key: "ann" });
    let pings = 0;
    socket.pong = () => pings++;
    assert.deepEqual([await closed, pings > 0], [1006, true]);
  });
});

describe("A request's body", () => {
  it("may take any time while it keeps coming, and is cut off when it only trickles", async () => {
    const http = createServer();
    await once(http.listen(0, "127.0.0.1"), "listening");
    const client = connect(http.address().port, "127.0.0.1").on("error", () => {});
    afterTest(() => (mock.timers.reset(), client.destroy(), http.close()));
    client.write("POST / HTTP/1.1\r\nhost: game\r\ncontent-length: 100000\r\n\r\n");
    const [request] = await once(http, "request");
    const { socket } = request.on("error", () => {}).resume();
    mock.timers.enable({ apis: ["setInterval"] });
    watchBody(request);
    for (const bytes of [3000, 3000, 3000, 2999]) {
      assert.equal(socket.destroyed, false);
      const { bytesRead } = socket;
      client.write(Buffer.alloc(bytes));
      await until(() => socket.bytesRead === bytesRead + bytes);
      mock.timers.tick(REQUEST_PACE.ms);
    }
    assert.equal(socket.destroyed, true);
  });
});
