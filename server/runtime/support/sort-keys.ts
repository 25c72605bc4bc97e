/**
 * An entry's place in its index, as hexadecimal text. Comparing two as text gives the index's order, so every
 * store has the same one. Stored entries depend on this encoding.
 *
 * A sort key is the group, then the value, and then, unless the index is unique, the moment at which the entity
 * reached that value and the entity's key. No encoded tuple is the start of another.
 */
import type { IndexValue } from "../../../shared/define/indexes.ts";
import { MetaroomError, quote } from "../../../shared/errors.ts";
import { isWellFormed } from "../../../shared/value.ts";

export type Part = string | number;

export interface TupleLimits {
  readonly parts: number;
  /** Of all its text together, in UTF-8. */
  readonly bytes: number;
}

const [END, NUMBER, TEXT] = ["00", "01", "02"];
/** Sorts after every digit, so `prefix + PAST` comes after each sort key that starts with `prefix`. */
export const PAST = "g";

const utf8 = new TextEncoder();
const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));

function toHex(bytes: Uint8Array, isInverted: boolean, shift = 0): string {
  let hex = "";
  for (const byte of bytes) hex += HEX[(byte + shift) ^ (isInverted ? 255 : 0)];
  return hex;
}

/** Positive doubles sort as their bytes do, and negative ones the other way round. */
function encodeNumber(value: number, isDescending: boolean): string {
  const bytes = new Uint8Array(8);
  new DataView(bytes.buffer).setFloat64(0, value + 0);
  if (value >= 0) bytes[0]! |= 0x80;
  return NUMBER + toHex(bytes, value < 0 !== isDescending);
}

/** UTF-8 has no byte 255, so each byte can move up by one and leave 0 to end the text. */
function encodeText(text: string, isDescending: boolean, isOpen: boolean): string {
  return TEXT + toHex(utf8.encode(text), isDescending, 1) + (isOpen ? "" : HEX[isDescending ? 255 : 0]);
}

/** Checks a value that a game's function or a reader has given. `what` starts the error's sentence. */
export function partsOf(value: unknown, what: string, limits: TupleLimits): readonly Part[] {
  const parts: readonly unknown[] = Array.isArray(value) ? Array.from(value) : [value];
  let bytes = 0;
  for (const part of parts) {
    if (typeof part === "string" && isWellFormed(part)) bytes += utf8.encode(part).length;
    else if (!Number.isFinite(part)) {
      const problem = `${what} must be text, a finite number or a list of them, and holds ${quote(part)}.`;
      throw new MetaroomError("INVALID_VALUE", problem);
    }
  }
  if (parts.length <= limits.parts && bytes <= limits.bytes) return parts as Part[];
  throw new MetaroomError(
    "LIMIT_EXCEEDED",
    `${what} has ${limits.parts} parts and ${limits.bytes} bytes of text at most, not ${parts.length} and ${bytes}.`,
  );
}

/** The start of every tuple that begins with these parts. With `isOpen`, a last text may go on. */
export function encodeStart(parts: readonly Part[], order = "a", isOpen = false): string {
  const encoded = parts.map((part, index) => {
    const isDescending = (order.length === 1 ? order : order[index]) === "d";
    if (typeof part === "number") return encodeNumber(part, isDescending);
    return encodeText(part, isDescending, isOpen && index === parts.length - 1);
  });
  return encoded.join("");
}

/** `order` is `a` or `d` for each part, or one letter for all. */
export const encodeTuple = (parts: readonly Part[], order?: string): string =>
  encodeStart(parts, order) + END;

/** The encoded group with which a sort key starts. Its index must have groups. */
export const groupOf = (sort: string): string => /^(?:01.{16}|02(?:..)*?00)*00/.exec(sort)![0];

/** Orders what happens in one millisecond of one process. */
let count = 0;

/** What follows the value in an index that is not unique: whoever got there first sorts first. */
export function encodeArrival(now: number, key: Part): string {
  const digits = (value: number, length: number): string => value.toString(16).padStart(length, "0");
  return digits(Math.floor(now), 12) + digits(count++ >>> 0, 8) + encodeStart([key]);
}

/** A tuple as readers get it: one that the game gave as a list stays a list. */
export const valueOf = (given: unknown, parts: readonly Part[]): IndexValue =>
  Array.isArray(given) ? parts : parts[0]!;
