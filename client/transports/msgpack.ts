/**
 * The part of MessagePack that frames use: JSON's values, bytes, and `undefined` as msgpackr writes it. The server has
 * msgpackr itself, which would add 10 KB to every page.
 */

const NIL = 0xc0;
const FALSE = 0xc2;
const TRUE = 0xc3;
const FLOAT64 = 0xcb;
/** An extension of one byte. With type 0 it stands for `undefined`. */
const FIXEXT1 = 0xd4;
/** Each of these is followed by a number or length of one byte, the next code by two bytes, and the next by four. */
const BIN = 0xc4;
const UINT = 0xcc;
const INT = 0xd0;
const STR = 0xd9;
/** The same, except that these two have no form with one byte. */
const ARRAY = 0xdb;
const MAP = 0xdd;
/** These hold a short length in their own low bits. */
const FIXMAP = 0x80;
const FIXARRAY = 0x90;
const FIXSTR = 0xa0;

/** Below this length a loop over ASCII text is faster than a call to the platform's coder. */
const SHORT_TEXT = 32;
const textEncoder = new TextEncoder();
const textDecoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** Messages are cut from blocks of this size, since a buffer for each would cost more than encoding it does. */
const BLOCK_BYTES = 8192;
let output = new Uint8Array(0);
let start = 0;
let written = 0;
const float = new DataView(new ArrayBuffer(8));

/** Makes room for a header and `length` bytes. */
function reserve(length: number): void {
  if (written + length + 9 <= output.length) return;
  const begun = output.subarray(start, written);
  output = new Uint8Array((begun.length + length) * 2 + BLOCK_BYTES);
  output.set(begun);
  start = 0;
  written = begun.length;
}

/** Writes `code` and then `value` in 1, 2 or 4 bytes, as `width` is 0, 1 or 2. */
function writeNumber(code: number, width: number, value: number): void {
  output[written++] = code + width;
  for (let shift = 8 << width; shift > 0;) output[written++] = value >> (shift -= 8);
}

const widthOf = (value: number): number => (value < 0x100 ? 0 : value < 0x10000 ? 1 : 2);

function writeCount(fixed: number, code: number, count: number): void {
  if (count < 16) output[written++] = fixed + count;
  else writeNumber(code, widthOf(count) || 1, count);
}

function writeText(text: string): void {
  const { length } = text;
  if (length < SHORT_TEXT) {
    reserve(length);
    let index = 0;
    for (let code; (code = text.charCodeAt(index)) < 0x80;) output[written + ++index] = code;
    if (index === length) {
      output[written] = FIXSTR + length;
      written += length + 1;
      return;
    }
  }
  const bytes = textEncoder.encode(text);
  reserve(bytes.length);
  writeNumber(STR, widthOf(bytes.length), bytes.length);
  output.set(bytes, written);
  written += bytes.length;
}

function write(value: unknown): void {
  reserve(0);
  if (typeof value === "string") writeText(value);
  else if (typeof value === "number") {
    if (value >>> 0 === value && value >= 0x80) writeNumber(UINT, widthOf(value), value);
    else if ((value | 0) !== value) {
      output[written++] = FLOAT64;
      float.setFloat64(0, value);
      for (let index = 0; index < 8; index++) output[written++] = float.getUint8(index);
    } else if (value < -32) writeNumber(INT, widthOf(~value * 2), value);
    else output[written++] = value;
  } else if (value === undefined) writeNumber(FIXEXT1 - 1, 1, 0);
  else if (value === null) output[written++] = NIL;
  else if (typeof value === "boolean") output[written++] = value ? TRUE : FALSE;
  else if (Array.isArray(value)) {
    writeCount(FIXARRAY, ARRAY, value.length);
    for (const item of value) write(item);
  } else {
    const keys = Object.keys(value);
    writeCount(FIXMAP, MAP, keys.length);
    for (const key of keys) {
      writeText(key);
      write((value as Record<string, unknown>)[key]);
    }
  }
}

/** Takes what `pack` makes, and `undefined`; a client sends no bytes. The result starts with the bytes of `header`. */
export function encode(value: unknown, header: readonly number[] = []): Uint8Array {
  start = written;
  reserve(header.length);
  for (const byte of header) output[written++] = byte;
  write(value);
  return output.subarray(start, written);
}

let input: Uint8Array;
let position = 0;

function refuse(): never {
  throw new Error("The bytes are not a frame in MessagePack.");
}

/** Passes over `length` bytes, and says where they start. */
function skip(length: number): number {
  if ((position += length) > input.length) refuse();
  return position - length;
}

function readNumber(width: number): number {
  let value = 0;
  for (let index = skip(1 << width); index < position; index++) value = value * 0x100 + input[index]!;
  return value;
}

function readText(length: number): string {
  const first = skip(length);
  let text = "";
  if (length < SHORT_TEXT)
    for (let index = first; index < position && input[index]! < 0x80; index++)
      text += String.fromCharCode(input[index]!);
  return text.length === length ? text : textDecoder.decode(input.subarray(first, position));
}

/** A long list grows as its items are read, so a false count costs no memory. */
function readArray(count: number): unknown[] {
  const items = new Array<unknown>(count < 16 ? count : 0);
  for (let index = 0; index < count; index++) items[index] = read();
  return items;
}

function readMap(count: number): object {
  const fields: Record<string, unknown> = {};
  while (count-- > 0) {
    const key = read();
    if (typeof key !== "string") refuse();
    // Renamed as msgpackr does, so that it cannot replace the object's prototype.
    fields[key === "__proto__" ? "__proto_" : key] = read();
  }
  return fields;
}

function read(): unknown {
  const code = input[skip(1)]!;
  if (code < FIXMAP) return code;
  if (code < FIXARRAY) return readMap(code - FIXMAP);
  if (code < FIXSTR) return readArray(code - FIXARRAY);
  if (code < NIL) return readText(code - FIXSTR);
  if (code > MAP + 2) return code - 0x100;
  if (code > MAP) return readMap(readNumber(code - MAP));
  if (code > ARRAY) return readArray(readNumber(code - ARRAY));
  if (code >= STR) return readText(readNumber(code - STR));
  if (code === NIL) return null;
  if (code === FALSE || code === TRUE) return code === TRUE;
  if (code >= BIN && code < BIN + 3) return input.subarray(skip(readNumber(code - BIN)), position);
  if (code >= UINT && code < UINT + 3) return readNumber(code - UINT);
  if (code >= INT && code < INT + 3) {
    const unused = 32 - (8 << (code - INT));
    return (readNumber(code - INT) << unused) >> unused;
  }
  if (code === FLOAT64) {
    float.setUint32(0, readNumber(2));
    float.setUint32(4, readNumber(2));
    return float.getFloat64(0);
  }
  return code === FIXEXT1 && readNumber(1) === 0 ? undefined : refuse();
}

/** Throws unless `bytes` hold exactly one value. Bytes within it are views of `bytes`. */
export function decode(bytes: Uint8Array): unknown {
  input = bytes;
  position = 0;
  const value = read();
  return position === bytes.length ? value : refuse();
}
