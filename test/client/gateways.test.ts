import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer, request } from "node:http";
import WebSocket, { WebSocketServer } from "ws";
import game, { profile } from "../local/fixture.ts";
import { afterTest } from "../support/cleanup.ts";
import { patientClock } from "../support/clocks.ts";
import { join, serve } from "../support/server.ts";
import { fakeStorage } from "../support/storage.ts";
import { until } from "../support/until.ts";

/** An HTTP gateway on loopback. It takes the requests for a path one by one for as long as `lies` has some for it. */
async function startGateway(port) {
  const gateway = { url: "", lies: {}, sockets: new Set() };
  const server = createServer((near, response) => {
    const lie = gateway.lies[near.url]?.shift();
    if (Array.isArray(lie)) {
      const [status, body] = lie;
      return response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
    }
    const { method, headers } = near;
    const far = request({ host: "127.0.0.1", port, method, headers, path: lie ?? near.url }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    near.pipe(far.on("error", () => response.destroy()));
  });
  new WebSocketServer({ server }).on("connection", (near, { url }) => {
    // It drops the subprotocols, so the SDK has to ask for its seats over HTTP.
    const far = new WebSocket(`ws://127.0.0.1:${port}${url}`);
    gateway.sockets.add(near.on("close", () => gateway.sockets.delete(near)));
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      from.on("message", (data, binary) => to.send(data, { binary }));
      from.on("close", () => to.terminate()).on("error", () => {});
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterTest(() => void server.close().closeAllConnections());
  gateway.url = `http://127.0.0.1:${server.address().port}`;
  return gateway;
}

const LIES = {
  "an error of its own": [503, { code: "UPSTREAM_DOWN", message: "No backend" }],
  "an error spelt like ours": [403, { code: "FORBIDDEN", error: "Denied" }],
  "a portal's 200": [200, { result: "Sign in first", id: "portal" }],
  "an empty 200": [200, {}],
  "our answer to a wrong path": "/nowhere",
};
const PATHS = {
  websocket: ["/auth/guest", "/join", "/query"],
  polling: ["/poll/open", "/poll/receive", "/poll/send"],
};

describe("an answer that is not Metaroom's own", () => {
  for (const [transport, paths] of Object.entries(PATHS)) {
    for (const [name, lie] of Object.entries(LIES)) {
      it(`decides nothing over ${transport}: ${name}`, async () => {
        const gateway = await startGateway((await serve(game)).port);
        const tellLies = () => paths.forEach((path) => (gateway.lies[path] = [lie]));
        const options = { transport, encoding: "json", deviceKey: randomUUID(), storage: fakeStorage() };
        const bob = await join(game, gateway);
        const ann = await join(game, gateway, options);
        ann.network.offline = true;
        const first = ann.profile.commands.note("open tab");
        tellLies();
        ann.network.offline = false;
        assert.equal(await first, 1);

        ann.network.offline = true;
        ann.profile.commands.note("closed tab").catch(() => {});
        tellLies();
        const next = await join(game, gateway, options);
        assert.deepEqual([...next.profile.state.log], ["open tab", "closed tab"]);
        assert.equal(await next.entity(profile.ref(bob.playerId)).queries.gold(), 100);
        assert.deepEqual(Object.values(gateway.lies).flat(), []);
      });
    }
  }

  for (const encoding of ["msgpack", "json"]) {
    it(`within a socket only makes the session join again, in ${encoding}`, async () => {
      const gateway = await startGateway((await serve(game)).port);
      const ann = await join(game, gateway, { encoding, clock: patientClock() });
      const texts = [
        '{"error":{"code":"FORBIDDEN","message":"No"}}',
        '{"message":"Oops"}',
        "null",
        "Bad gateway",
      ];
      for (const [index, text] of texts.entries()) {
        const [socket] = gateway.sockets;
        socket.send(text);
        await once(socket, "close");
        assert.equal(await ann.profile.commands.note(text), index + 1);
        await until(() => gateway.sockets.size === 1);
      }
    });
  }
});
