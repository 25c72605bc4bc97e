/** Random declarations, values and edits, over everything that a state may hold. */
import { schema, t } from "@colyseus/schema";
import { secret, visibleTo } from "metaroom";
import seedrandom from "seedrandom";
import { PRIMITIVES } from "../../shared/state/primitives.ts";
import { AWKWARD_TEXTS } from "../fixtures/edits.ts";

export const PLAYERS = ["ann", "bob"];
const MOST_FIELDS = 63;
const NAMES = ["items", "length", "size", "name", "type", "_id", "é", "a-b", "set", "id", "state", "parent"];
// Around each length at which a string's header grows, and with the byte that starts a new structure.
const TEXTS = [...AWKWARD_TEXTS, "ÿ", ...[31, 32, 255, 256].map((length) => "x".repeat(length))];
const NUMBERS = [0, 1, -1, 0.1, -1.5, 1e300, 5e-324, 213, Number.MAX_SAFE_INTEGER, Number.MIN_SAFE_INTEGER];
for (const bits of [7, 8, 15, 16, 31, 32, 40]) NUMBERS.push(2 ** bits - 1, 2 ** bits, -(2 ** bits));

export function anyState(seed: number) {
  const random = seedrandom(String(seed));
  const below = (count) => Math.floor(random() * count);
  const pick = (list) => list[below(list.length)];
  const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
  const structs = [];

  function type(depth) {
    const kind = depth > 0 ? below(6) : 0;
    if (kind < 2) return pick(Object.keys(PRIMITIVES));
    if (kind === 2) return structs.length > 0 && below(3) === 0 ? pick(structs) : struct(depth - 1, below(5));
    return { [kind === 3 ? "map" : "array"]: type(depth - 1) };
  }

  function field(depth, hasOwner) {
    const of = type(depth);
    let built;
    if (typeof of === "string") built = t[of]();
    else if (typeof of === "function") built = t.ref(of);
    else built = of.map ? t.map(of.map) : t.array(of.array);
    if (below(4) === 0) built = built.optional();
    if (below(12) === 0) return secret(built);
    return hasOwner && below(3) === 0 ? visibleTo("owner", built) : built;
  }

  function struct(depth, size) {
    const hasOwner = size > 0 && below(3) === 0;
    const fields = hasOwner ? { owner: t.string() } : {};
    for (let index = Number(hasOwner); index < size; index++) {
      const name = pick(NAMES);
      fields[name in fields ? `field${index}` : name] = field(depth, hasOwner);
    }
    structs.push(schema(fields, `Struct${structs.length}`));
    return structs.at(-1);
  }

  function value(shape, name?) {
    if (name === "owner") return pick(PLAYERS);
    if (shape.kind === "struct")
      return Object.fromEntries(shape.fields.map((field) => [field.name, fieldValue(field)]));
    if (shape.kind === "array") return times(below(4), () => value(shape.of));
    if (shape.kind === "map") return new Map(times(below(4), () => [pick(TEXTS), value(shape.of)]));
    if (shape.type === "string") return pick(TEXTS);
    if (shape.type === "boolean") return below(2) === 0;
    return pick(NUMBERS.filter((number) => shape.fit(number) !== undefined));
  }

  const fieldValue = ({ shape, name, optional }) =>
    optional && below(3) === 0 ? undefined : value(shape, name);

  function editArray(array, make) {
    const at = below(array.length);
    pick([
      () => array.push(make(), make()),
      () => array.pop(),
      () => array.shift(),
      () => array.unshift(make()),
      () => array.splice(at, below(3), ...times(below(3), make)),
      () => (array[at] = make()),
      () => array.reverse(),
      () => array.sort((a, b) => JSON.stringify(a).length - JSON.stringify(b).length),
      () => array.fill(make(), at, at + 2),
      () => array.copyWithin(0, at),
      () => (array.length = at),
    ])();
  }

  function editMap(map, make) {
    const key = map.size > 0 && below(2) ? pick([...map.keys()]) : pick(TEXTS);
    pick([
      () => map.set(key, make()),
      () => map.set(key, make()),
      () => map.delete(key),
      () => below(3) || map.clear(),
    ])();
  }

  /** Changes one place, at any depth. */
  function edit(shape, node) {
    if (shape.kind === "struct") {
      const field = pick(shape.fields);
      if (!field) return;
      if (field.shape.kind !== "primitive" && node[field.name] && below(6))
        edit(field.shape, node[field.name]);
      else node[field.name] = fieldValue(field);
      return;
    }
    const child = pick([...node.values()]);
    if (typeof child === "object" && below(2)) edit(shape.of, child);
    else (shape.kind === "array" ? editArray : editMap)(node, () => value(shape.of));
  }

  const State = below(10) === 0 ? struct(2, MOST_FIELDS) : struct(4, 1 + below(5));
  return { State, edit, below };
}
