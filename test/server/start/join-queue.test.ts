import assert from "node:assert/strict";
import { once } from "node:events";
import { mock } from "node:test";
import { setImmediate } from "node:timers/promises";
import { matchMaker } from "@colyseus/core";
import WebSocket from "ws";
import { serverLimits } from "../../../server/runtime/support/limits.ts";
import { JoinQueue } from "../../../server/start/join-queue.ts";
import { PROTOCOL } from "../../../shared/protocol.ts";
import game from "../../local/fixture.ts";
import { afterTest } from "../../support/cleanup.ts";
import { logIn } from "../../support/raw-client.ts";
import { serve } from "../../support/server.ts";
import { until } from "../../support/until.ts";

function replace(object, name, implementation) {
  const replaced = mock.method(object, name, implementation);
  afterTest(() => replaced.mock.restore());
}

describe("the queue of joins", () => {
  let queue, begun, now, count;
  const arrive = (isWanted = true) => {
    const number = count++;
    return queue.turn(() => isWanted).then((mayBegin) => mayBegin && begun.push(number));
  };

  beforeEach(() => {
    [queue, begun, now, count] = [new JoinQueue(), [], 0, 0];
    replace(performance, "now", () => now);
  });

  it("lets a crowd begin in order, a few in each pass of the event loop", async () => {
    Array.from({ length: 100 }, arrive);
    while (begun.length < 100) {
      const before = begun.length;
      await setImmediate();
      assert.ok(begun.length - before <= 8);
    }
    assert.deepEqual(begun, [...Array(100).keys()]);
  });

  it("gives no turn to sockets that have closed", async () => {
    for (let closed = 0; closed < 100; closed++) void arrive(false);
    void arrive();
    await setImmediate().then(() => setImmediate());
    assert.deepEqual(begun, [100]);
  });

  it("holds the joins back while sockets keep coming, but not for ever", async () => {
    for (; now < 40; now++) await (arrive(), setImmediate());
    assert.deepEqual(begun, []);
    const last = arrive();
    await setImmediate();
    assert.equal(begun.length, 8);
    await last;
  });

  it("refuses a join when too many wait, and takes more once they have begun", async () => {
    const waiting = Array.from({ length: serverLimits.waitingJoins }, arrive);
    assert.throws(arrive, { code: "UNAVAILABLE", message: /joins wait already/ });
    await Promise.all(waiting);
    await arrive();
  });
});

describe("a socket that waits for its turn", () => {
  it("is open and hears signs of life, and gets no room if it has gone by then", async () => {
    const turns = [];
    const { turn } = JoinQueue.prototype;
    replace(JoinQueue.prototype, "turn", function (isWanted) {
      return new Promise((resolve) => turns.push(resolve)).then(() => turn.call(this, isWanted));
    });
    const { url } = await serve(game);
    async function knock() {
      const { token, playerId: key } = await logIn(url);
      const hello = JSON.stringify({ protocol: PROTOCOL, type: "profile", key, client: "raw", answered: 0 });
      const offer = ["metaroom", token, Buffer.from(hello).toString("base64url")];
      const socket = new WebSocket(`${url.replace("http", "ws")}/socket`, offer);
      afterTest(() => socket.terminate());
      assert.equal(String((await once(socket, "message"))[0]), '{"metaroom":true}');
      return { key, socket };
    }
    const [gone, patient] = await Promise.all([knock(), knock()]);
    gone.socket.close();
    await once(gone.socket, "close");

    let isJoined = false;
    patient.socket.on("message", (_data, isBinary) => (isJoined ||= isBinary));
    for (const begin of turns) begin();
    await until(() => isJoined);
    assert.deepEqual(
      (await matchMaker.query({})).map(({ metadata }) => metadata.key),
      [patient.key],
    );
  });
});
