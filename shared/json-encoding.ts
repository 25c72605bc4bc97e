/** What an encoding is, and the one that server and client have in common. */
import type { ClientMessage, Frame } from "./protocol.ts";

/** How frames are written. MessagePack is smaller, and JSON can be read in a browser's tools. */
export type EncodingName = "msgpack" | "json";

/** Bytes for MessagePack, text for JSON. */
export type Encoded = Uint8Array | string;

export interface Encoding {
  /** Bytes are valid until the next call. */
  encode(message: Frame | ClientMessage): Encoded;
  decodeFrame(data: Encoded): Frame;
  /** Throws on data that is not of this encoding; what it gives is still unchecked. */
  decodeMessage(data: Encoded): unknown;
}

const parse = (data: Encoded): unknown =>
  JSON.parse(typeof data === "string" ? data : new TextDecoder().decode(data));
const toBase64 = (bytes: Uint8Array): string =>
  btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
const fromBase64 = (text: string): Uint8Array =>
  Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
const PATCHES = 4;
const mapPatches = <From>(update: readonly unknown[], convert: (patch: From) => unknown): unknown =>
  update.map((part, index) => (index === PATCHES && part ? (part as From[]).map(convert) : part));

export const json: Encoding = {
  encode(message) {
    const isUpdate = Array.isArray(message) && typeof message[0] === "number";
    return JSON.stringify(isUpdate ? mapPatches(message, toBase64) : message);
  },
  decodeFrame(data) {
    const frame = parse(data);
    return (Array.isArray(frame) ? mapPatches(frame, fromBase64) : frame) as Frame;
  },
  decodeMessage: parse,
};
