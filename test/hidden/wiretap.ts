import { once } from "node:events";
import { connect, createServer } from "node:net";
import { Protocol } from "@colyseus/core";
import { Decoder } from "@colyseus/schema";
import { unpack } from "msgpackr";
import { Receiver } from "ws";
import { encodings } from "../../shared/encoding.ts";
import { PART_CHANNEL } from "../../shared/protocol.ts";
import { wireClass } from "../../shared/state/wire-schema.ts";
import { afterTest } from "../support/cleanup.ts";

/** All that a client could make of a room's messages: each one unpacked, with the state after each delta. */
function readerOf(entity) {
  const decoder = new Decoder(new (wireClass(entity.shape))());
  const apply = (patch) => (decoder.decode(patch), decoder.state.toJSON());
  const open = (frame) => (Array.isArray(frame) ? frame.with(4, frame[4].map(apply)) : frame);
  return (message: Buffer | string) => {
    if (typeof message === "string") return open(encodings.json.decodeFrame(message));
    const [code] = message;
    if (code === Protocol.ROOM_DATA_BYTES) return open(encodings.msgpack.decodeFrame(message.subarray(2)));
    if (code === Protocol.ROOM_STATE || code === Protocol.ROOM_STATE_PATCH) return apply(message.subarray(1));
    if (code === Protocol.ROOM_DATA) return unpack(message.subarray(2 + (message[1] & 0x1f)));
    return String(message);
  };
}

/** What came back on one connection, which may carry HTTP requests before it becomes a WebSocket. */
class Recording {
  bytes = Buffer.alloc(0);
  /** The seat that the socket asked for. */
  sessionId: string | undefined;
  /** The entity that the SDK's socket asked for, which needs no seat. */
  type: string | undefined;
  /** Its WebSocket messages after Colyseus's handshake. */
  readonly messages = [];
  readonly decoded = [];
  text = "";
  #parsed = 0;
  #read;
  #isJoined = false;
  readonly #receiver = new Receiver({ allowSynchronousEvents: true }).on("message", (data, isBinary) => {
    if (this.#isJoined) this.#hear(isBinary ? data : String(data));
    else this.#isJoined = isBinary && data[0] === Protocol.JOIN_ROOM;
  });

  /** Reads what the client sent, for the room that its socket asks for. */
  asked(request: string) {
    this.sessionId ??= /sessionId=([\w-]+)/.exec(request)?.[1];
    const hello = /^sec-websocket-protocol: .*, ?(.+)\r$/im.exec(request)?.[1];
    if (hello) this.type ??= JSON.parse(Buffer.from(hello, "base64url").toString()).type;
  }

  readonly #parts: Buffer[] = [];

  /** Joins the parts of a large frame, so that it is searched like any other. */
  #hear(data: Buffer | string) {
    if (typeof data === "string") this.messages.push(data);
    else if (data[0] === Protocol.ROOM_DATA_BYTES && data[1] === PART_CHANNEL)
      this.#parts.push(data.subarray(2));
    else this.messages.push(Buffer.concat([data.subarray(0, 2), ...this.#parts.splice(0), data.subarray(2)]));
  }

  add(data: Buffer) {
    this.bytes = Buffer.concat([this.bytes, data]);
    if (!this.#parsed) {
      const upgrade = this.bytes.indexOf("HTTP/1.1 101");
      const end = upgrade < 0 ? -1 : this.bytes.indexOf("\r\n\r\n", upgrade);
      if (end < 0) return;
      this.#parsed = end + 4;
    }
    this.#receiver.write(Buffer.from(this.bytes.subarray(this.#parsed)));
    this.#parsed = this.bytes.length;
  }

  decodeAs(entity) {
    const fresh = this.messages.slice(this.decoded.length).map((this.#read ??= readerOf(entity)));
    this.decoded.push(...fresh);
    this.text += JSON.stringify(fresh);
    return this;
  }
}

/** A way to the test's server, on loopback, that keeps every byte which comes back: HTTP and WebSocket. */
export async function wiretap({ port }: { port: number }) {
  const recordings: Recording[] = [];
  const ends = [];
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ port, host: "127.0.0.1", noDelay: true });
    const recording = new Recording();
    const end = () => (near.destroy(), far.destroy());
    recordings.push(recording);
    ends.push(end);
    near.on("data", (data) => recording.asked(String(data)));
    far.on("data", (data) => recording.add(data));
    near.on("error", end).pipe(far).on("error", end).pipe(near);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterTest(() => (ends.forEach((end) => end()), server.close()));
  const bytes = () => Buffer.concat(recordings.map((recording) => recording.bytes));

  const socketsTo = (name: string) => {
    const text = bytes().toString("latin1");
    return recordings.filter(
      ({ type, sessionId }) => type === name || text.includes(`"name":"${name}","sessionId":"${sessionId}"`),
    );
  };
  const about = (entity) => socketsTo(entity.name).map((recording) => recording.decodeAs(entity));
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    /** The messages of each connection to a room of that name. */
    rooms: (name: string) => socketsTo(name).map(({ messages }) => messages),
    decoded: (entity) => about(entity).flatMap(({ decoded }) => decoded),
    /** Those of the texts that have arrived, raw or within a message about `entity`. */
    find(texts: readonly string[], entity) {
      const haystacks = [bytes(), ...about(entity).map(({ text }) => text)];
      return texts.filter((sought) => haystacks.some((haystack) => haystack.includes(sought)));
    },
  };
}
