import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { Protocol } from "@colyseus/core";
import WebSocket from "ws";
import { encodings } from "../../shared/encoding.ts";
import { PROTOCOL } from "../../shared/protocol.ts";
import { afterTest } from "./cleanup.ts";
import { until } from "./until.ts";

export async function post(url: string, body: unknown, token?: string) {
  const headers = token ? { authorization: `Bearer ${token}` } : undefined;
  const response = await fetch(url, {
    method: "POST",
    headers,
    body: typeof body === "string" ? body : JSON.stringify(body),
  });
  return { status: response.status, ...(await response.json()) };
}

export function logIn(url: string, deviceKey: string = randomUUID()) {
  return post(`${url}/auth/guest`, { deviceKey });
}

export function reserve(url: string, { token, playerId }, hello = {}) {
  return post(
    `${url}/join`,
    { protocol: PROTOCOL, type: "profile", key: playerId, client: "raw", answered: 0, ...hello },
    token,
  );
}

/** A client that speaks the protocol by hand, and so can get it wrong. */
export async function rawClient(url: string, login?, hello = {}) {
  const { processId, roomId, sessionId } = await reserve(url, login ?? (await logIn(url)), hello);
  const socket = new WebSocket(`${url.replace("http", "ws")}/${processId}/${roomId}?sessionId=${sessionId}`);
  afterTest(() => socket.terminate());
  const frames = [];
  socket.on("error", () => {});
  socket.on("message", (data: Buffer) => {
    if (data[0] === Protocol.JOIN_ROOM) socket.send(Buffer.of(Protocol.JOIN_ROOM));
    if (data[0] === Protocol.ROOM_DATA_BYTES) frames.push(encodings.msgpack.decodeFrame(data.subarray(2)));
  });
  const closed = once(socket, "close").then(
    ([code]) => code,
    () => 1006,
  );
  await until(() => frames.length);
  const sendBytes = (bytes: Uint8Array) =>
    socket.send(Buffer.concat([Buffer.of(Protocol.ROOM_DATA_BYTES, 0), bytes]));
  const send = (message) => sendBytes(encodings.msgpack.encode(message) as Uint8Array);
  const answers = () => frames.flatMap((frame) => frame[5] ?? []);
  let last = 0;
  return {
    socket,
    frames,
    closed,
    send,
    sendBytes,
    /** The error that ended the subscription. */
    ending: () => closed.then(() => frames.at(-1).error),
    /** Sends the next command, and gives its result or error. */
    async command(name: string, args?: unknown, ...prediction: number[]) {
      const seq = ++last;
      send(["commands", seq - 1, [[seq, name, args === undefined ? [] : [args], ...prediction]]]);
      const [, [result], detail] = await until(() => answers().find((answer) => answer[0] === seq));
      return { result, ...detail };
    },
  };
}
