/** Turns a finished draft into the write log, checking each new value against its declared type. */
import { MetaroomError, quote, type ErrorCode } from "../errors.ts";
import { limits } from "../limits.ts";
import { isRecord, isWellFormed } from "../value.ts";
import type { Change } from "./change.ts";
import { ArrayDraft, isStillGuarded, MapDraft, REMOVED, type Carrier } from "./draft.ts";
import { audienceOf, type Audience } from "./hidden.ts";
import type { Field, Shape, StructShape } from "./shape.ts";
import { SortedMap } from "./sorted-map.ts";
import { formatPath, type Struct, type Value } from "./tree.ts";

type Fields = Record<string, unknown>;
type MapLike = Pick<Map<string, unknown>, "forEach" | "has">;

class Differ {
  readonly changes: Change[] = [];
  readonly #path: (string | number)[] = [];
  readonly #subject: string;
  readonly #code: ErrorCode;
  readonly #carrier: Carrier | undefined;

  constructor(subject: string, code: ErrorCode, carrier?: Carrier) {
    this.#carrier = carrier;
    this.#subject = subject;
    this.#code = code;
  }

  /** A checked copy, which shares nothing with the draft. */
  copy(shape: Shape, value: unknown): Value {
    if (shape.kind === "primitive") return shape.fit(value) ?? this.#mismatch(shape.type, value);
    if (shape.kind === "struct") {
      const fields = this.#asStruct(shape, value);
      const struct: Struct = {};
      for (const field of shape.fields) struct[field.name] = this.#copyField(field, fields);
      this.#carrier?.copied(shape, value, struct);
      return struct;
    }
    if (shape.kind === "array") {
      const items = this.#asArray(value);
      const array: Value[] = [];
      for (let index = 0; index < items.length; index++)
        array.push(this.#copyAt(index, shape.of, items[index]));
      return array;
    }
    const map = new SortedMap();
    this.#asMap(value).forEach((item, key) =>
      map.set(this.#checkKey(key), this.#copyAt(key, shape.of, item)),
    );
    return map;
  }

  /** With `whole`, each object, array and map among the fields is replaced rather than compared. */
  struct(shape: StructShape, base: Struct, value: unknown, outer: Audience, whole = false): void {
    const fields = this.#asStruct(shape, value);
    for (const field of shape.fields) {
      const { name } = field;
      if (!field.hiding && base[name] === fields[name]) continue;
      const before = audienceOf(field, base, outer);
      const after = audienceOf(field, fields as Struct, outer);
      if (before !== after) {
        // One player loses sight of the field and another gains it.
        const copy = this.#copyField(field, fields);
        this.#log(name, field.shape, base[name], undefined, before);
        this.#log(name, field.shape, undefined, copy, after);
      } else if (field.hiding && isStillGuarded(fields, base, name)) {
        continue;
      } else if (whole || fields[name] === undefined || fields[name] === null) {
        this.#log(name, field.shape, base[name], this.#copyField(field, fields), before);
      } else {
        this.#child(name, field.shape, base[name], fields[name], before);
      }
    }
  }

  #child(key: string | number, shape: Shape, base: Value, value: unknown, audience: Audience): void {
    if (base === undefined) return this.#log(key, shape, base, this.#copyAt(key, shape, value), audience);
    if (base === value) return;
    if (
      shape.kind === "primitive" ||
      (shape.kind === "struct" &&
        this.#carrier?.replaces(shape, base as Struct, value, typeof key === "number"))
    )
      return this.#log(key, shape, base, this.#copyAt(key, shape, value), audience);
    this.#path.push(key);
    if (shape.kind === "struct") this.struct(shape, base as Struct, value, audience);
    else if (shape.kind === "array") this.#array(shape.of, base as Value[], this.#asArray(value), audience);
    else this.#map(shape.of, base as SortedMap, this.#asMap(value), audience);
    this.#path.pop();
  }

  #array(of: Shape, base: Value[], items: unknown[], audience: Audience): void {
    const tracked = ArrayDraft.behind(items);
    const { length } = items;
    let index = 0;
    if (tracked?.base === base) {
      index = tracked.kept;
      for (const [at, item] of tracked.touched) if (at < index) this.#child(at, of, base[at], item, audience);
    }
    for (; index < length; index++) {
      const item = items[index];
      if (item !== base[index] || item === undefined) this.#child(index, of, base[index], item, audience);
    }
    for (index = base.length - 1; index >= length; index--)
      this.#log(index, of, base[index], undefined, audience);
  }

  #map(of: Shape, base: SortedMap, map: MapLike, audience: Audience): void {
    const entry = (item: unknown, key: string): void => {
      if (item === REMOVED) this.#log(key, of, base.get(key), undefined, audience);
      else this.#child(this.#checkKey(key), of, base.get(key), item, audience);
    };
    if (map instanceof MapDraft && map.base === base) return map.touched.forEach(entry);
    map.forEach(entry);
    for (const [key] of base.unsorted()) if (!map.has(key)) entry(REMOVED, key);
  }

  #log(key: string | number, shape: Shape, previous: Value, value: Value, audience: Audience): void {
    if (previous !== value)
      this.changes.push({
        path: this.#path.length === 1 ? [this.#path[0]!, key] : [...this.#path, key],
        shape,
        value,
        previous,
        audience,
      });
  }

  #copyAt(key: string | number, shape: Shape, value: unknown): Value {
    this.#path.push(key);
    const copy = this.copy(shape, value);
    this.#path.pop();
    return copy;
  }

  /** A field that an object literal leaves out takes its default. */
  #copyField({ name, shape, optional, initial }: Field, fields: Fields): Value {
    const value = optional || Object.hasOwn(fields, name) ? fields[name] : (fields[name] ?? initial);
    return optional && (value === undefined || value === null) ? undefined : this.#copyAt(name, shape, value);
  }

  #asStruct(shape: StructShape, value: unknown): Fields {
    if (!isRecord(value) || value instanceof Map) return this.#mismatch("object", value);
    // A schema's instance lists its fields only this way. One of an extended schema may have too many.
    const listed = typeof value.toJSON === "function" ? (value.toJSON() as Fields) : value;
    for (const name in listed) {
      if (!shape.byName.has(name)) this.#fail(`has no field ${quote(name)}. Declare it in the schema.`);
    }
    return value;
  }

  #asArray(value: unknown): unknown[] {
    const isArray = Array.isArray(value) || typeof (value as unknown[] | undefined)?.splice === "function";
    return isArray ? (value as unknown[]) : this.#mismatch("array", value);
  }

  #asMap(value: unknown): MapLike {
    const isMap = typeof (value as Map<string, unknown> | undefined)?.get === "function";
    return isMap ? (value as MapLike) : this.#mismatch("Map", value);
  }

  #checkKey(key: unknown): string {
    if (typeof key === "string" && key.length <= limits.mapKeyLength && isWellFormed(key)) return key;
    return this.#fail(
      `cannot have the key ${quote(key)}. Keys are well-formed text of up to ${limits.mapKeyLength} characters.`,
    );
  }

  #mismatch(type: string, value: unknown): never {
    return this.#fail(`is ${/^[aio]/.test(type) ? "an" : "a"} ${type} and cannot hold ${quote(value)}.`);
  }

  #fail(problem: string): never {
    const field = this.#path.length > 0 ? ` field "${formatPath(this.#path)}"` : "";
    throw new MetaroomError(this.#code, `${this.#subject}${field} ${problem}`);
  }
}

/** The changes that lead from `base` to its draft. `subject` starts an error: `Profile field "gold" is…`. */
export function diff(
  shape: StructShape,
  base: Struct,
  draft: unknown,
  subject: string,
  whole = false,
  carrier?: Carrier,
): Change[] {
  const differ = new Differ(subject, "INVALID_STATE", carrier);
  differ.struct(shape, base, draft, undefined, whole && !carrier);
  return differ.changes;
}

/** Checks a value against a shape, and copies it into the form in which state is held. */
export function normalize(shape: Shape, value: unknown, subject: string, code: ErrorCode): Value {
  return new Differ(subject, code).copy(shape, value);
}
