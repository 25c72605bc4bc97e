/** The two ways in which a room speaks: Metaroom's own frames, and plain Colyseus state and messages. */
import { getMessageBytes, Protocol } from "@colyseus/core";
import { decode } from "@colyseus/schema";
import { encodings, type Encoded, type EncodingName } from "../shared/encoding.ts";
import { limits } from "../shared/limits.ts";
import { CHANNEL, isUpdate, type Frame } from "../shared/protocol.ts";
import { isRecord, unpack } from "../shared/value.ts";

export type DialectName = EncodingName | "stock";

export interface Dialect {
  /** The socket messages that carry a frame. The first of a welcome holds the state. */
  write(frame: Frame): Encoded[];
  /** The client message in a socket message, still unchecked. Throws on bytes that it cannot read. */
  read(data: Buffer): unknown;
}

function withHeader(header: readonly number[], body: Uint8Array): Buffer {
  const bytes = Buffer.allocUnsafe(header.length + body.length);
  bytes.set(header);
  bytes.set(body, header.length);
  return bytes;
}

const BYTES_HEADER = [Protocol.ROOM_DATA_BYTES, CHANNEL];

const msgpack: Dialect = {
  write: (frame) => [withHeader(BYTES_HEADER, encodings.msgpack.encode(frame) as Uint8Array)],
  read(data) {
    if (data[0] !== BYTES_HEADER[0] || data[1] !== BYTES_HEADER[1])
      throw new Error("it is not a Metaroom frame");
    return encodings.msgpack.decodeMessage(data.subarray(BYTES_HEADER.length));
  },
};

const json: Dialect = {
  write: (frame) => [encodings.json.encode(frame)],
  read: (data) => encodings.json.decodeMessage(data),
};

const message = (type: string, body: unknown): Buffer => getMessageBytes.raw(Protocol.ROOM_DATA, type, body);

const stock: Dialect = {
  write(frame) {
    if (!isUpdate(frame)) return ["error" in frame ? message("error", frame.error) : message("pong", frame)];
    const [time, revision, , , patches, answers, { welcome, config, events = [] } = {}] = frame;
    const messages = patches!.map((patch) =>
      withHeader([welcome ? Protocol.ROOM_STATE : Protocol.ROOM_STATE_PATCH], patch),
    );
    if (welcome) messages.push(message("welcome", { ...welcome, time, revision }));
    if (config?.value !== undefined) messages.push(message("config", unpack(config.value)));
    for (const { name, payload } of [...events, ...answers.flatMap((answer) => answer[2]?.events ?? [])]) {
      messages.push(message("event", { name, payload: unpack(payload) ?? null }));
    }
    for (const [seq, [result], detail] of answers) {
      messages.push(
        message(
          "answer",
          detail?.error
            ? { seq, revision, error: detail.error }
            : { seq, revision, result: unpack(result) ?? null },
        ),
      );
    }
    return messages;
  },
  read(data) {
    const cursor = { offset: 1 };
    const type =
      data[0] === Protocol.ROOM_DATA && decode.stringCheck(data, cursor) && decode.string(data, cursor);
    if (type === "ping") return ["ping"];
    const body = type === "command" && encodings.msgpack.decodeMessage(data.subarray(cursor.offset));
    if (!isRecord(body)) throw new Error('send "command" with { seq, name, args }');
    const { seq, name, args, answered = Math.max(0, Number(seq) - limits.inFlight) } = body;
    return ["commands", answered, [[seq, name, args === undefined ? [] : [args]]]];
  },
};

export const dialects: Readonly<Record<DialectName, Dialect>> = { msgpack, json, stock };
