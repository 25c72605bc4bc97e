/**
 * Lets colyseus.js 0.16 and `@colyseus/sdk` 0.17 and 0.18 join the same room. They read the same deltas and
 * messages, and differ in the shape of a seat and in the handshake. None of them says which version it is.
 */
import type { IncomingMessage } from "node:http";
import { getMessageBytes, Protocol, type Client, type matchMaker } from "@colyseus/core";
import { MetaroomError, quote } from "../shared/errors.ts";
import type { StructShape } from "../shared/state/shape.ts";
import { reflectionOf } from "../server/runtime/sync/mirror.ts";
import { olderReflectionOf } from "./older-reflection.ts";
import { streamOf } from "./ws-internals.ts";

type Seat = ReturnType<typeof matchMaker.buildSeatReservation>;

export const SUPPORTED_CLIENTS =
  "Use colyseus.js 0.16 or @colyseus/sdk 0.17 or 0.18, and set client.auth.token to the token of a login.";

/** Ends the process's id in the seat of a client that needs the older handshake. It comes back in the socket's URL. */
const OLDER = "--older";
const OLDER_URL = new RegExp(`^[^?]*${OLDER}/[\\w-]+\\?`);

/** The id of the process that a seat's URL names. */
export const processIn = (segment: string): string =>
  segment.endsWith(OLDER) ? segment.slice(0, -OLDER.length) : segment;

/** Whether the join option `sdk` asks for the older handshake. */
export function asksForOlder(sdk: unknown): boolean {
  if (sdk === undefined || sdk === "0.18") return false;
  if (sdk === "0.16" || sdk === "0.17") return true;
  throw new MetaroomError("BAD_MESSAGE", `The option "sdk" cannot be ${quote(sdk)}. ${SUPPORTED_CLIENTS}`);
}

/** A seat in both shapes: colyseus.js finds its room under `room`, and `@colyseus/sdk` at the top. */
export function stockSeat(seat: Seat, isOlder: boolean): object {
  const { name, roomId, publicAddress } = seat;
  const processId = seat.processId + OLDER;
  return { ...seat, ...(isOlder && { processId }), room: { name, roomId, processId, publicAddress } };
}

/** By TCP stream, since Colyseus does not show a room the URL of a socket. */
const olderClients = new WeakMap<object, { readonly isSupported: boolean }>();

/** Call it with each request for a WebSocket, before Colyseus gets it. */
export function noteVersion({ url = "", socket }: IncomingMessage): void {
  // colyseus.js has put its token into the URL since 0.16, and the versions before it cannot read our deltas.
  if (OLDER_URL.test(url)) olderClients.set(socket, { isSupported: /[?&]_authToken=/.test(url) });
}

const SWITCH_TO_ROOT = Uint8Array.of(0xff, 0);
const ROOT_IS_TYPE_ZERO = Uint8Array.of(0x81, 0);
/** Colyseus numbers its own sections from 1. */
const OLDER_SECTION = 0x7f;
/** A shorter length is written as one byte, which the older decoders could take for an operation. */
const LEAST_REFLECTION_BYTES = 128;

const olderReflections = new WeakMap<StructShape, Uint8Array>();

/**
 * Colyseus's confirmation of a join, with the state's types.
 *
 * Versions 0.17 and 0.18 send the same requests, so a client that is not known to be older gets a message that both
 * can read. Version 0.18 reads its reflection and skips the section after it, whose tag it does not know. Version 0.17
 * takes the reflection's length for an unknown field, warns, and skips to the next switch to the root, which starts
 * that section.
 */
export function handshakeOf(shape: StructShape, token: string, isOlder: boolean): Buffer {
  if (!olderReflections.has(shape)) olderReflections.set(shape, olderReflectionOf(shape));
  const older = olderReflections.get(shape)!;
  const confirm = getMessageBytes[Protocol.JOIN_ROOM];
  // The older message has no length before its reflection.
  if (isOlder) return Buffer.concat([confirm(token, "schema").subarray(0, -1), older]);
  let reflection = reflectionOf(shape);
  while (reflection.length < LEAST_REFLECTION_BYTES)
    reflection = Buffer.concat([ROOT_IS_TYPE_ZERO, reflection]);
  const bytes = Buffer.concat([SWITCH_TO_ROOT, older]);
  return confirm(token, "schema", reflection, [{ tag: OLDER_SECTION, bytes }]);
}

/** Call it in `onJoin`. It refuses a client that is too old, and gives any other a handshake that it can read. */
export function prepareHandshake(client: Client, shape: StructShape): void {
  const older = olderClients.get(streamOf(client.ref) ?? client);
  if (older?.isSupported === false)
    throw new MetaroomError("OUTDATED", `This version of colyseus.js is not supported. ${SUPPORTED_CLIENTS}`);
  // Colyseus has no hook for the message that it sends after `onJoin`.
  const { raw } = client;
  client.raw = (bytes, ...rest) => {
    if (bytes[0] !== Protocol.JOIN_ROOM) return raw.call(client, bytes, ...rest);
    client.raw = raw;
    client.raw(handshakeOf(shape, client.reconnectionToken, older !== undefined));
  };
}
