import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { matchMaker, Protocol } from "@colyseus/core";
import WebSocket from "ws";
import { PROTOCOL } from "../../shared/protocol.ts";
import game, { board } from "../local/fixture.ts";
import { afterTest } from "../support/cleanup.ts";
import { patientClock } from "../support/clocks.ts";
import { logIn } from "../support/raw-client.ts";
import { join, serve } from "../support/server.ts";
import { until } from "../support/until.ts";
import { startGate } from "./transports-gate.ts";

const base64 = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");
const helloOf = (key, type = "profile") =>
  base64({ protocol: PROTOCOL, type, key, client: "raw", answered: 0 });

/** A socket that says nothing after its request. */
function knock(url, protocols) {
  const socket = new WebSocket(`${url.replace("http", "ws")}/socket`, protocols);
  afterTest(() => socket.terminate());
  const heard = [];
  socket
    .on("error", () => {})
    .on("message", (data, isBinary) => {
      // A busy machine may add signs of life.
      if (String(data) !== '{"metaroom":true}') heard.push(isBinary ? data[0] : JSON.parse(String(data)));
    });
  return { socket, heard };
}

describe("a join in one round trip", () => {
  it("is one request with no token in its URL, and the room is listed", async () => {
    const gate = await startGate((await serve(game)).port, "pass");
    const ann = await join(game, gate, { clock: patientClock() });
    const key = "ü/语?(=)";
    await ann.entity(board.ref(key)).subscribe();
    assert.deepEqual(gate.requests, ["POST /auth/guest", "GET /socket", "GET /socket"]);
    const rooms = await matchMaker.query({});
    assert.deepEqual(
      rooms.map(({ metadata, clients }) => [metadata.key, clients]),
      [
        [ann.playerId, 1],
        [key, 1],
      ],
    );
  });

  it("sends the state without waiting for another word from the client", async () => {
    const { url } = await serve(game);
    const { token, playerId } = await logIn(url);
    const { heard } = knock(url, ["metaroom", token, helloOf(playerId)]);
    await until(() => heard.length === 2);
    assert.deepEqual(heard, [Protocol.JOIN_ROOM, Protocol.ROOM_DATA_BYTES]);
  });

  it("names what is wrong with a request, and makes no room for it", async () => {
    const { url } = await serve(game);
    const { token, playerId } = await logIn(url);
    const cases = [
      ["UNAUTHORIZED"],
      ["UNAUTHORIZED", `${token}x`, helloOf(playerId)],
      ["BAD_MESSAGE", token],
      ["BAD_MESSAGE", token, "!!!"],
      ["BAD_MESSAGE", token, base64(null)],
      ["OUTDATED", token, base64({ protocol: 0 })],
      ["FORBIDDEN", token, helloOf(randomUUID())],
    ];
    for (const [code, ...offer] of cases) {
      const { socket, heard } = knock(url, ["metaroom", ...offer]);
      await once(socket, "close");
      assert.deepEqual(
        heard.map(({ error, metaroom }) => [error.code, metaroom]),
        [[code, true]],
      );
    }
    const [refusal] = await once(knock(url, []).socket, "error");
    assert.match(refusal.message, /400/);
    assert.deepEqual(await matchMaker.query({}), []);
  });
});
