import assert from "node:assert/strict";
import { createServer } from "node:http";
import { mock } from "node:test";
import { createTransport } from "../../../server/start/transport.ts";

describe("WebSocket pings", () => {
  it("reach every socket once in 30 s, a few at a time, and end one that never answers", () => {
    const http = createServer();
    const { wss } = createTransport(http);
    let pings = 0;
    const sockets = Array.from({ length: 6000 }, (_, index) => ({
      pingCount: 0,
      ping() {
        pings++;
        if (index > 0) this.pingCount = 0;
      },
      terminate() {
        wss.clients.delete(this);
      },
    }));
    for (const socket of sockets) wss.clients.add(socket);
    mock.timers.enable({ apis: ["setInterval"] });
    try {
      http.emit("listening");
      for (let step = 1; step <= 600; step++) {
        mock.timers.tick(50);
        assert.equal(pings, step * 10);
      }
      for (let step = 0; step < 1200; step++) mock.timers.tick(50);
    } finally {
      mock.timers.reset();
    }
    assert.deepEqual(
      sockets.filter((socket) => !wss.clients.has(socket)),
      [sockets[0]],
    );
  });
});
