/** Every use of a private member of `@colyseus/schema`. Read this file again when that package is upgraded. */
import { $refId, encode, MapSchema, schema, t, type Encoder } from "@colyseus/schema";
import { requireMembers } from "../private-members.ts";

/** One field, as `schema()` records it in the metadata of its class. */
export interface Declaration {
  readonly name: string;
  readonly type: unknown;
  readonly tag?: number;
  readonly optional?: boolean;
  readonly deprecated?: boolean;
}

/** The fields of a class that `schema()` made, and `undefined` for any other value. */
export function declarationsOf(type: unknown): Declaration[] | undefined {
  const key = (Symbol as { metadata?: symbol }).metadata ?? Symbol.for("Symbol.metadata");
  const metadata = typeof type === "function" && (Reflect.get(type, key) as Declaration[] | undefined);
  if (!metadata) return undefined;
  const declarations: Declaration[] = [];
  for (let index = 0; metadata[index]; index++) declarations.push(metadata[index]!);
  return declarations.filter((declaration) => !declaration.deprecated);
}

/**
 * The operation that replaces the object in a schema's 22nd field is the byte 213, which also announces a type's id.
 * Straight after another field that gets a new schema, every decoder takes it for that, and loses the change.
 */
export function isAmbiguousField(instance: object, name: string): boolean {
  return declarationsOf(instance.constructor)?.[21]?.name === name;
}

/** The id by which deltas name an object or a collection that an encoder holds. */
export function refIdOf(node: object): number {
  return (node as { [$refId]: number })[$refId];
}

/** An encoder numbers only those nodes that come to it without an id. */
export function setRefId(node: object, id: number): void {
  Object.defineProperty(node, $refId, { value: id, writable: true });
}

/**
 * An encoder keeps its nodes in objects by id, where V8 sets aside a slot for each lower number too: 20 KB for one node
 * with an id near 1,000. An object that has once had a huge key stays a hash table.
 */
export function expectSparseIds({ root }: Encoder): void {
  for (const table of [root.refCount, root.changeTrees] as Record<number, unknown>[]) {
    table[2 ** 30] = undefined;
    Reflect.deleteProperty(table, 2 ** 30);
  }
}

/** The bytes after which a delta goes on in the node with this id. */
export function switchTo(id: number): Uint8Array {
  const [bytes, cursor] = [new Uint8Array(10).fill(255, 0, 1), { offset: 1 }];
  encode.number(bytes, id, cursor);
  return bytes.subarray(0, cursor.offset);
}

type Journaled = { journal?: { indexByKey?: object } };

/** A map's index of keys is a plain object, in which a key such as "constructor" would seem to be present. */
export function allowAnyKey(map: MapSchema): void {
  Object.setPrototypeOf((map as unknown as Journaled).journal!.indexByKey, null);
}

/**
 * Lets a collection of collections take a default. Colyseus tests each item with `instanceof` against the
 * declared type, which throws for a type such as `{ array: "uint8" }`. Metaroom checks the default itself.
 */
export function allowAnyItem(type: object): void {
  Reflect.defineProperty(type, Symbol.hasInstance, { value: () => true });
}

export function checkSchema(): void {
  const Probe = schema(
    { gone: t.int8().deprecated(false), list: t.array("int8").optional().view(2) },
    "Probe",
  );
  const declarations = declarationsOf(Probe);
  const list = declarations?.at(-1);
  requireMembers("@colyseus/schema", {
    "a field's name and type": list?.name === "list" && JSON.stringify(list.type) === '{"array":"int8"}',
    // Without it, every hidden field would be sent to all players.
    "a field's tag": list?.tag === 2,
    "a field's optional": list?.optional === true,
    "a field's deprecated": declarations?.length === 1,
    "journal.indexByKey": (new MapSchema() as unknown as Journaled).journal?.indexByKey !== undefined,
  });
}
