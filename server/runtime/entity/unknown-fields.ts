/**
 * Stored fields that the rules do not declare, because newer rules wrote them. They stay with their object
 * wherever a handler moves it. A command that would part them from it fails, and changes nothing.
 */
import { MetaroomError } from "../../../shared/errors.ts";
import { normalize } from "../../../shared/state/diff.ts";
import { ArrayDraft, MapDraft, type Carrier } from "../../../shared/state/draft.ts";
import type { Shape, StructShape } from "../../../shared/state/shape.ts";
import { childOf, UNKNOWN, type Struct, type Value } from "../../../shared/state/tree.ts";
import { pack } from "../../../shared/value.ts";

/** A command would lose stored fields of these names. */
export class UnknownFieldsError extends MetaroomError {
  readonly fields: readonly string[];

  constructor(shape: StructShape, fields: readonly string[], how: string) {
    super(
      "INVALID_STATE",
      `A stored ${shape.name} holds ${fields.map((name) => `"${name}"`).join(", ")}, which these rules do not declare, and the command would lose that, since it ${how}. Deploy rules that declare it, or delete it in a migration.`,
    );
    this.fields = fields;
  }
}

function childrenOf(value: Value): Iterable<readonly [string | number, Value]> {
  if (typeof value !== "object") return [];
  if (Array.isArray(value)) return value.entries();
  return value instanceof Map ? value.unsorted() : Object.entries(value);
}

function* objectsIn(value: Value): Generator<Struct> {
  if (typeof value !== "object") return;
  yield value as Struct;
  for (const [, child] of childrenOf(value)) yield* objectsIn(child);
}

/** The names of the unknown fields anywhere within a value. */
export function unknownNamesIn(value: Value): string[] {
  return [...new Set([...objectsIn(value)].flatMap((struct) => Object.keys(struct[UNKNOWN] ?? {})))];
}

/** Gives each object within `to` the unknown fields of its counterpart within `from`, an equal value. */
export function copyUnknown(from: Value, to: Value): void {
  if (typeof to !== "object") return;
  const unknown = (from as Struct)[UNKNOWN];
  if (unknown || UNKNOWN in to) (to as Struct)[UNKNOWN] = unknown;
  for (const [key, child] of childrenOf(to)) copyUnknown(childOf(from, key), child);
}

const carries = (value: Value): boolean => unknownNamesIn(value).length > 0;

/** The stored object that a draft was made from. It is an own property, so `{ ...item }` has it too. */
const ORIGIN = Symbol("origin");

interface Origin {
  readonly shape: StructShape;
  readonly base: Struct;
}

type Drafted = { [ORIGIN]?: Origin } & Record<string, unknown>;

/** Calls `visit` with each object that a handler has used or made, and goes into it if that returns true. */
function walk(shape: Shape, value: unknown, visit: (shape: StructShape, value: Drafted) => boolean): void {
  if (shape.kind === "primitive" || typeof value !== "object" || !value) return;
  if (shape.kind !== "struct") {
    const items = (value instanceof MapDraft ? value : ArrayDraft.behind(value))?.touched ?? value;
    (items as unknown[]).forEach?.((item) => walk(shape.of, item, visit));
  } else if (visit(shape, value as Drafted)) {
    // The descriptor, since reading a hidden field would count as touching it.
    for (const field of shape.fields)
      walk(field.shape, Object.getOwnPropertyDescriptor(value, field.name)?.value, visit);
  }
}

/** Text that is the same for two objects if their declared fields are. */
function textOf(shape: StructShape, value: unknown): string | undefined {
  try {
    return shape.name + JSON.stringify(pack(normalize(shape, value, "", "INVALID_STATE"), "", Infinity));
  } catch {
    // It does not fit its declaration, which comparing the draft will report with its path.
    return undefined;
  }
}

/** Follows the stored objects through one run of a handler. */
export class UnknownFields implements Carrier {
  readonly #states: readonly Struct[];
  readonly #leftovers: readonly string[];
  readonly #roots: Drafted[] = [];
  /** What the handler has looked at. Once it has returned, only those that are no longer in any state. */
  readonly #dropped = new Map<Struct, Origin>();
  readonly #placed = new Set<Struct>();
  /** Those that went into a command's arguments, or were spread into an object of another type. */
  readonly #passed = new Set<Struct>();
  /** Those in a field, or under a map's key that is still there. What is written in that place is that object. */
  readonly #named = new Set<Value>();
  /** New objects that equal a dropped one, and so count as it. */
  readonly #rebuilt = new Map<object, Struct>();
  #hasFinished = false;

  /** `leftovers` are fields that are carried along, and never make a command fail. */
  constructor(states: readonly Struct[], leftovers: readonly string[]) {
    this.#states = states;
    this.#leftovers = leftovers;
  }

  drafted(shape: StructShape, base: Struct, draft: object): void {
    const origin = ((draft as Drafted)[ORIGIN] = { shape, base });
    // Comparing a collection that has moved drafts the items that the handler never looked at.
    if (this.#hasFinished) return this.#place(base);
    this.#dropped.set(base, origin);
    for (const child of Object.values(base)) if (typeof child === "object") this.#named.add(child);
    if (this.#states.includes(base)) this.#roots.push(draft as Drafted);
  }

  readonly packed = (object: object): false => {
    const origin = (object as Drafted)[ORIGIN];
    if (origin) this.#passed.add(origin.base);
    return false;
  };

  finish(): void {
    this.#hasFinished = true;
    this.#walk((shape, value) => {
      const origin = value[ORIGIN];
      if (origin?.shape !== shape) return !this.packed(value);
      this.#place(origin.base);
      for (const { name } of shape.fields)
        this.#noteKeys(origin.base[name], Object.getOwnPropertyDescriptor(value, name)?.value);
      return true;
    });
    this.#findRebuilt();
    for (const base of this.#passed)
      this.#refuseIfDropped(base, "removes the object and passes it on as arguments or as another type");
  }

  replaces(shape: StructShape, base: Struct, value: unknown, isElement: boolean): boolean {
    if (this.#rebuilt.has(value as object)) return true;
    const origin = this.#originOf(shape, value);
    if (origin) return origin !== base && (carries(base) || carries(origin));
    if (!carries(base)) return false;
    if (this.#placed.has(base)) return true;
    // Unlike a field or a map's key, an index does not say which object is meant.
    if (isElement)
      this.#refuseIfDropped(base, "reads the object and puts a new one in its place in an array");
    return isElement;
  }

  copied(shape: StructShape, value: unknown, copy: Struct): void {
    const origin = this.#originOf(shape, value);
    if (this.#rebuilt.has(value as object)) copyUnknown(origin, copy);
    else if (origin) this.#inherit(shape, origin, value as Drafted, copy);
  }

  #inherit(shape: StructShape, base: Struct, value: Drafted, copy: Struct): void {
    if (base[UNKNOWN]) copy[UNKNOWN] = base[UNKNOWN];
    for (const { name, shape: inner } of shape.fields) {
      const [was, is] = [base[name] as Struct | undefined, value[name] as Drafted | undefined];
      if (inner.kind === "struct" && was && is && !this.#originOf(inner, is) && !this.#placed.has(was))
        this.#inherit(inner, was, is, copy[name] as Struct);
    }
  }

  #originOf(shape: StructShape, value: unknown): Struct | undefined {
    const origin = (value as Drafted | undefined)?.[ORIGIN];
    return origin?.shape === shape ? origin.base : this.#rebuilt.get(value as object);
  }

  #walk(visit: (shape: StructShape, value: Drafted) => boolean): void {
    for (const root of this.#roots) walk(root[ORIGIN]!.shape, root, visit);
  }

  #place(base: Struct): void {
    this.#placed.add(base);
    this.#dropped.delete(base);
  }

  #noteKeys(base: Value, map: unknown): void {
    if (!(base instanceof Map && map instanceof Map)) return;
    for (const key of (map instanceof MapDraft ? map.touched : map).keys())
      if (map.has(key)) this.#named.add(base.get(key as string));
  }

  #findRebuilt(): void {
    const byText = new Map<string | undefined, Origin[]>();
    for (const origin of this.#dropped.values()) {
      if (this.#named.has(origin.base) || !carries(origin.base)) continue;
      const text = textOf(origin.shape, origin.base);
      (byText.get(text) ?? byText.set(text, []).get(text)!).push(origin);
    }
    if (byText.size === 0) return;
    this.#walk((shape, value) => {
      if (this.#originOf(shape, value)) return !this.#rebuilt.has(value);
      const equals = byText.get(textOf(shape, value));
      const origin = equals?.find((found) => found.shape === shape && this.#dropped.has(found.base));
      if (!origin) return true;
      this.#rebuilt.set(value, origin.base);
      for (const struct of objectsIn(origin.base)) this.#place(struct);
      return false;
    });
  }

  #refuseIfDropped(base: Struct, how: string): void {
    const origin = this.#dropped.get(base);
    const names = origin ? unknownNamesIn(base).filter((name) => !this.#leftovers.includes(name)) : [];
    if (names.length > 0) throw new UnknownFieldsError(origin!.shape, names, how);
  }
}
