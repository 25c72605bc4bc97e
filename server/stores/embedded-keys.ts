import type { Address, Key } from "../../shared/define/refs.ts";

// LMDB sorts keys as bytes. These sort like `compareKeys` and carry any text, NUL included.

const INTEGER = "\x01";
const TEXT = "\x02";
const NUMBER_BYTES = 8;

/** A double whose bytes sort as its value does. */
export function numberKey(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(NUMBER_BYTES);
  bytes.writeDoubleBE(value + 0);
  if (value < 0) bytes.forEach((byte, index) => (bytes[index] = ~byte));
  else bytes[0]! |= 0x80;
  return bytes;
}

export function readNumberKey(key: Buffer): number {
  const bytes = Buffer.from(key.subarray(0, NUMBER_BYTES));
  if (bytes[0]! & 0x80) bytes[0]! &= 0x7f;
  else bytes.forEach((byte, index) => (bytes[index] = ~byte));
  return bytes.readDoubleBE();
}

export function entityKey({ type, key }: Address): Buffer {
  if (typeof key === "string") return Buffer.from(`${type}\0${TEXT}${key}`);
  return Buffer.concat([Buffer.from(`${type}\0${INTEGER}`), numberKey(key)]);
}

export function readEntityKey(bytes: Buffer): Address {
  const end = bytes.indexOf(0);
  const rest = bytes.subarray(end + 2);
  const isText = bytes[end + 1] === TEXT.charCodeAt(0);
  return { type: bytes.toString("utf8", 0, end), key: isText ? rest.toString() : readNumberKey(rest) };
}

export function entityRange(type: string, prefix: string, after?: Key): { start: Buffer; end: Buffer } {
  const first = prefix === "" ? Buffer.from(`${type}\0`) : entityKey({ type, key: prefix });
  const end = prefix === "" ? Buffer.from(`${type}\x01`) : pastText(first);
  const next = after === undefined ? first : Buffer.concat([entityKey({ type, key: after }), Buffer.of(0)]);
  return { start: next.compare(first) > 0 ? next : first, end };
}

/** Sorts after `prefix` with any text appended, as UTF-8 has no byte 255. */
export function pastText(prefix: Buffer): Buffer {
  return Buffer.concat([prefix, Buffer.of(255)]);
}

export function wakeKey(wakeAt: number, address: Address): Buffer {
  return Buffer.concat([numberKey(wakeAt), entityKey(address)]);
}

export function readWakeKey(bytes: Buffer): Address {
  return readEntityKey(bytes.subarray(NUMBER_BYTES));
}

/** A note's id after its kind, or after its kind and player. */
export function noteKey(scope: readonly string[], id: string): Buffer {
  return Buffer.from(JSON.stringify(scope) + id);
}
