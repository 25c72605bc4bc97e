import { MetaroomError, quote } from "./errors.ts";
import { limits } from "./limits.ts";

/** A value that survives `JSON.stringify` unchanged. */
export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

const LONE_SURROGATE = /\p{Surrogate}/u;

/** False for a string that UTF-8 cannot carry. */
export function isWellFormed(text: string): boolean {
  // Most text is short and has no surrogate at all, and a loop finds that sooner.
  for (let index = 0; index < text.length; index++) {
    if (text.charCodeAt(index) >= 0xd800) return !LONE_SURROGATE.test(text);
  }
  return true;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function isPlainObject(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** Objects with these keys travel as lists of entries, so that they come back as they were. */
const RESERVED_KEYS = ["$map", "$object", "__proto__"];

/** Says which properties of an object to leave out. */
export type LeaveOut = (object: object, key: string) => boolean;

/** Gives a plain object to send in place of an instance of a class, if there is one. */
type StandIn = (instance: object) => unknown;

class Packer {
  readonly #standIn: StandIn | undefined;
  readonly #omit: LeaveOut | undefined;
  readonly #what: string;
  readonly #maxBytes: number;
  bytes = 0;

  constructor(what: string, maxBytes: number, omit?: LeaveOut, standIn?: StandIn) {
    this.#standIn = standIn;
    this.#omit = omit;
    this.#what = what;
    this.#maxBytes = maxBytes;
  }

  pack(value: unknown, depth: number): Json {
    this.bytes += typeof value === "string" ? value.length + 2 : 4;
    if (this.bytes > this.#maxBytes) this.#exceed(`${this.#maxBytes} bytes`);
    if (value === undefined || value === null) return null;
    if (typeof value === "boolean") return value;
    if (typeof value === "number" && Number.isFinite(value)) return value + 0;
    if (typeof value === "string" && isWellFormed(value)) return value;
    if (typeof value !== "object") return this.#refuse(quote(value));
    if (depth >= limits.valueDepth) this.#exceed(`${limits.valueDepth} levels of nesting`);
    if (Array.isArray(value)) return Array.from(value, (item) => this.pack(item, depth + 1));
    if (value instanceof Map) return { $map: this.#entries(value, depth) };
    if (!isPlainObject(value))
      return this.pack(
        this.#standIn?.(value) ?? this.#refuse(`an instance of ${value.constructor?.name}`),
        depth,
      );
    const copy: Record<string, Json> = {};
    for (const key in value) {
      if (RESERVED_KEYS.includes(key)) return { $object: this.#entries(Object.entries(value), depth) };
      if (this.#omit?.(value, key)) continue;
      const item = (value as Record<string, unknown>)[key];
      if (item !== undefined) copy[this.pack(key, depth) as string] = this.pack(item, depth + 1);
    }
    return copy;
  }

  #entries(source: Iterable<readonly [unknown, unknown]>, depth: number): [Json, Json][] {
    const entries: [Json, Json][] = [];
    for (const [key, item] of source) {
      if (item !== undefined) entries.push([this.pack(key, depth + 1), this.pack(item, depth + 1)]);
    }
    return entries;
  }

  #exceed(limit: string): never {
    throw new MetaroomError("LIMIT_EXCEEDED", `${this.#what}: over the limit of ${limit}.`);
  }

  #refuse(found: string): never {
    throw new MetaroomError(
      "INVALID_VALUE",
      `${this.#what}: cannot send ${found}. Use finite numbers, well-formed text, booleans, null, arrays, plain objects and Maps.`,
    );
  }
}

/** Copies arguments, a result or a payload into the JSON form in which it travels and is stored. */
export function pack(
  value: unknown,
  what: string,
  maxBytes: number = limits.resultBytes,
  omit?: LeaveOut,
  standIn?: StandIn,
): Json | undefined {
  return value === undefined ? undefined : new Packer(what, maxBytes, omit, standIn).pack(value, 0);
}

/** Throws unless what came from outside could have been packed, and gives its size. */
export function packedSize(value: unknown, what: string, maxBytes: number): number {
  const packer = new Packer(what, maxBytes);
  packer.pack(value, 0);
  return packer.bytes;
}

/** The same for a command's or query's arguments, whose packed form may be larger than what was given. */
export function packedArgsSize(args: unknown): number {
  return packedSize(args, "The arguments", limits.argsBytes * 2);
}

/** A fresh copy of the value that was packed. */
export function unpack(json: Json | undefined): unknown {
  if (typeof json !== "object" || json === null) return json;
  if (Array.isArray(json)) return json.map(unpack);
  if (json.$map) return new Map(unpack(json.$map) as [unknown, unknown][]);
  if (json.$object) return Object.fromEntries(unpack(json.$object) as [string, unknown][]);
  const copy: Record<string, unknown> = {};
  for (const key in json) if (key !== "__proto__") copy[key] = unpack(json[key]);
  return copy;
}

export function deepFreeze<T>(value: T): T {
  if (typeof value === "object" && value !== null) Object.values(Object.freeze(value)).forEach(deepFreeze);
  return value;
}
