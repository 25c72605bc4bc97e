/**
 * What a handler writes to. A draft looks like the state and never touches it, so a command that fails
 * has nothing to undo. Making and comparing one costs what the handler used, not what the state holds.
 */
import type { LeaveOut } from "../value.ts";
import { audienceOf, sees } from "./hidden.ts";
import type { Field, Shape, StructShape } from "./shape.ts";
import { SortedMap } from "./sorted-map.ts";
import type { Struct, Value } from "./tree.ts";

/** Keeps stored fields that the rules do not declare with their objects. Only the server has one. */
export interface Carrier {
  drafted(shape: StructShape, base: Struct, draft: object): void;
  /** Hears of each object that goes into a command's arguments. */
  readonly packed: LeaveOut;
  /** The handler has returned. */
  finish(): void;
  /** Whether `value` is another object than `base`, in whose place it stands. */
  replaces(shape: StructShape, base: Struct, value: unknown, isElement: boolean): boolean;
  copied(shape: StructShape, value: unknown, copy: Struct): void;
}

/** Hears when a handler touches a field that `viewer` cannot see. */
export interface Watcher {
  readonly viewer: string;
  readonly carrier?: Carrier | undefined;
  touchedHidden(): void;
}

/** Up to this length, copying an array of primitives is cheaper than tracking it. */
const COPIED_LENGTH = 256;

export function draft(shape: Shape, base: Value, watcher?: Watcher): unknown {
  if (typeof base !== "object" || shape.kind === "primitive") return base;
  if (shape.kind === "struct") return draftStruct(shape, base as Struct, watcher);
  if (base instanceof Map) return new MapDraft(shape.of, base, watcher);
  const items = base as Value[];
  if (shape.of.kind === "primitive" && items.length <= COPIED_LENGTH) return items.slice();
  return new Proxy([], new ArrayDraft(shape.of, items, watcher));
}

/** The structs that hold hidden fields: drafts with their base, and what a handler has put among them. */
const hiding = new WeakMap<object, { readonly shape: StructShape; readonly base?: Struct }>();

function draftStruct(shape: StructShape, base: Struct, watcher?: Watcher): object {
  const copy: Record<string, unknown> = { ...base };
  if (shape.hides) hiding.set(copy, { shape, base });
  watcher?.carrier?.drafted(shape, base, copy);
  for (const field of shape.fields) {
    if (watcher && field.hiding && !sees(watcher.viewer, audienceOf(field, base, undefined))) {
      guard(copy, field, base, watcher);
    } else if (field.shape.kind !== "primitive") {
      copy[field.name] = draft(field.shape, base[field.name], watcher);
    }
  }
  return copy;
}

function guard(copy: object, { name, shape }: Field, base: Struct, watcher: Watcher): void {
  const open = (value: unknown): unknown => {
    watcher.touchedHidden();
    Object.defineProperty(copy, name, { value, writable: true });
    return value;
  };
  Object.defineProperty(copy, name, {
    get: () => open(draft(shape, base[name], watcher)),
    set: open,
    enumerable: true,
  });
}

/** Whether `struct` is the draft of `base` and the handler left its hidden field alone. */
export function isStillGuarded(struct: object, base: Struct, name: string): boolean {
  return (
    hiding.get(struct)?.base === base && Object.getOwnPropertyDescriptor(struct, name)?.get !== undefined
  );
}

/** Lets `hiddenFrom` know the objects that a handler has put into a draft. It visits only what was used. */
export function noteAdded(shape: Shape, value: unknown): void {
  if (!shape.hides || shape.kind === "primitive" || typeof value !== "object" || !value) return;
  if (shape.kind === "struct") {
    if (!hiding.has(value)) hiding.set(value, { shape });
    // The descriptor, since reading a guarded field would count as touching it.
    for (const field of shape.fields)
      noteAdded(field.shape, Object.getOwnPropertyDescriptor(value, field.name)?.value);
  } else {
    const items = (value instanceof MapDraft ? value : ArrayDraft.behind(value))?.touched ?? value;
    (items as unknown[]).forEach?.((item) => noteAdded(shape.of, item));
  }
}

/** For a part of the state that is handed out whole, in a result or an event: what `viewer` may not see of it. */
export function hiddenFrom(viewer: string): LeaveOut {
  return (struct, name) => {
    const field = hiding.get(struct)?.shape.byName.get(name);
    return field !== undefined && !sees(viewer, audienceOf(field, struct as Struct, undefined));
  };
}

/** Marks a deleted entry, which differs from one set to `undefined` by mistake. */
export const REMOVED = Symbol("removed");

/** `structuredClone` looks past a draft's methods and would copy it as empty. It refuses a symbol, and quotes it. */
const UNCLONEABLE = Symbol("A Map of the state. Copy it with new Map(map), since it");

export class MapDraft extends SortedMap<unknown> {
  readonly base: SortedMap;
  /** Entries that were written, or read as drafts. */
  readonly touched = new Map<string, unknown>();
  readonly #of: Shape;
  readonly #watcher: Watcher | undefined;
  #size: number;

  constructor(of: Shape, base: SortedMap, watcher?: Watcher) {
    super();
    super.set("", UNCLONEABLE);
    this.base = base;
    this.#of = of;
    this.#watcher = watcher;
    this.#size = base.size;
  }

  override get size(): number {
    return this.#size;
  }

  override has(key: string): boolean {
    return this.touched.has(key) ? this.touched.get(key) !== REMOVED : this.base.has(key);
  }

  override get(key: string): unknown {
    if (this.touched.has(key)) return this.has(key) ? this.touched.get(key) : undefined;
    const item = draft(this.#of, this.base.get(key), this.#watcher);
    if (typeof item === "object") this.touched.set(key, item);
    return item;
  }

  override set(key: string, value: unknown): this {
    if (!this.has(key)) this.#size++;
    this.touched.set(key, value);
    return this;
  }

  // Where the platform has these two, its own would write past the draft.
  getOrInsert(key: string, value: unknown): unknown {
    return this.getOrInsertComputed(key, () => value);
  }

  getOrInsertComputed(key: string, compute: (key: string) => unknown): unknown {
    if (!this.has(key)) this.set(key, compute(key));
    return this.get(key);
  }

  override delete(key: string): boolean {
    if (!this.has(key)) return false;
    this.#size--;
    this.touched.set(key, REMOVED);
    return true;
  }

  override clear(): void {
    for (const key of this.listKeys()) this.delete(key);
  }

  protected override listKeys(): string[] {
    const added = [...this.touched.keys()].filter((key) => !this.base.has(key));
    return Array.from(this.base.unsorted(), ([key]) => key).concat(added);
  }
}

const ARRAY_DRAFT = Symbol("array draft");

function indexOf(key: string | symbol): number {
  const index = typeof key === "string" ? Number(key) : -1;
  return Number.isInteger(index) && String(index) === key ? index : -1;
}

export class ArrayDraft implements ProxyHandler<unknown[]> {
  readonly base: readonly Value[];
  /** Elements that were written, or read as drafts. */
  readonly touched = new Map<number, unknown>();
  length: number;
  /** The shortest it has been: the base's elements from here on are gone. */
  kept: number;
  readonly #of: Shape;
  readonly #watcher: Watcher | undefined;

  constructor(of: Shape, base: readonly Value[], watcher?: Watcher) {
    this.base = base;
    this.length = this.kept = base.length;
    this.#of = of;
    this.#watcher = watcher;
  }

  static behind(array: object): ArrayDraft | undefined {
    return (array as { [ARRAY_DRAFT]?: ArrayDraft })[ARRAY_DRAFT];
  }

  #at(index: number): unknown {
    if (index >= this.kept || this.touched.has(index)) return this.touched.get(index);
    const item = draft(this.#of, this.base[index], this.#watcher);
    if (typeof item === "object") this.touched.set(index, item);
    return item;
  }

  get(target: unknown[], key: string | symbol): unknown {
    if (key === "length") return this.length;
    if (key === ARRAY_DRAFT) return this;
    const index = indexOf(key);
    return index < 0 ? Reflect.get(target, key) : this.#at(index);
  }

  set(target: unknown[], key: string | symbol, value: unknown): boolean {
    const index = indexOf(key);
    if (index >= 0) {
      this.touched.set(index, value);
      this.length = Math.max(this.length, index + 1);
    } else if (key === "length") {
      if (value !== (value as number) >>> 0) throw new RangeError("Invalid array length");
      const length = value as number;
      if (this.length - length === 1) this.touched.delete(length);
      else if (length < this.length)
        for (const at of this.touched.keys()) if (at >= length) this.touched.delete(at);
      this.length = length;
      this.kept = Math.min(this.kept, length);
    } else {
      return Reflect.set(target, key, value);
    }
    return true;
  }

  deleteProperty(_target: unknown[], key: string | symbol): boolean {
    const index = indexOf(key);
    if (index >= 0 && index < this.length) this.touched.set(index, undefined);
    return true;
  }

  has(target: unknown[], key: string | symbol): boolean {
    const index = indexOf(key);
    return index < 0 ? key in target : index < this.length;
  }

  ownKeys(target: unknown[]): (string | symbol)[] {
    return [...Array.from({ length: this.length }, (_, index) => String(index)), ...Reflect.ownKeys(target)];
  }

  getOwnPropertyDescriptor(target: unknown[], key: string | symbol): PropertyDescriptor | undefined {
    if (key === "length") return { value: this.length, writable: true };
    const index = indexOf(key);
    if (index < 0) return Reflect.getOwnPropertyDescriptor(target, key);
    if (index >= this.length) return undefined;
    return { value: this.#at(index), writable: true, enumerable: true, configurable: true };
  }
}
