import type { Address } from "../../shared/define/refs.ts";
import { MetaroomError, quote } from "../../shared/errors.ts";
import type { Json } from "../../shared/value.ts";
import type { DocumentPath, EntityDocument, Outcome, Patch, Write } from "./store.ts";

type Container = Record<string | number, Json | undefined>;

function assign(parent: Container, key: string | number, value: Json): void {
  if (key !== "__proto__") parent[key] = value;
  else Object.defineProperty(parent, key, { value, enumerable: true, writable: true, configurable: true });
}

export function copyJson<T>(value: T): T {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(copyJson) as T;
  const copy: Container = {};
  for (const key of Object.keys(value)) {
    const item = (value as Container)[key];
    if (item !== undefined) assign(copy, key, copyJson(item));
  }
  return copy as T;
}

/** False for a date, a decimal and the like, which an operator may have put into MongoDB. */
export function isContainer(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || Array.isArray(value);
}

/** The object or array at the first `length` keys of the path. Inherited ones do not count. */
export function containerAt(
  document: EntityDocument,
  path: DocumentPath,
  length = path.length,
): Container | undefined {
  let node: Container = document;
  for (let depth = 0; depth < length; depth++) {
    const key = path[depth]!;
    if (key === "__proto__" && !Object.hasOwn(node, key)) return undefined;
    const child = node[key];
    if (!isContainer(child)) return undefined;
    node = child as Container;
  }
  return node;
}

/** The first path that the document's shape does not allow. */
function findMisfit(document: EntityDocument, patch: Patch): DocumentPath | undefined {
  for (const [path] of patch.set) {
    const parent = containerAt(document, path, path.length - 1);
    if (!parent || (Array.isArray(parent) && typeof path[path.length - 1] !== "number")) return path;
  }
  for (const [path] of patch.truncate) {
    if (!Array.isArray(containerAt(document, path))) return path;
  }
  return undefined;
}

/** Changes the document in place, as one more revision. It shares nothing with the patch afterwards. */
export function applyPatch(document: EntityDocument, patch: Patch, writer: string): void {
  for (const [path, value] of patch.set) {
    assign(containerAt(document, path, path.length - 1)!, path[path.length - 1]!, copyJson(value));
  }
  for (const path of patch.unset) {
    const parent = containerAt(document, path, path.length - 1);
    if (parent && !Array.isArray(parent)) delete parent[path[path.length - 1]!];
  }
  for (const [path, length] of patch.truncate) {
    const array = containerAt(document, path);
    if (Array.isArray(array) && array.length > length) array.length = length;
  }
  document.revision++;
  document.writer = writer;
}

export function firstDocument(write: Write & { create: EntityDocument }): EntityDocument {
  return { ...write.create, revision: write.revision + 1, writer: write.writer };
}

export function refusal({ type, key }: Address, reason: string): MetaroomError {
  return new MetaroomError(
    "BAD_STORED_STATE",
    `The store refuses a write to ${type} ${quote(key)}: ${reason}`,
  );
}

/** The refusal of a patch that the document's shape does not allow. */
export function refuseMisfit(address: Address, patch: Patch, document: EntityDocument): Error | undefined {
  const misfit = findMisfit(document, patch);
  return misfit && refusal(address, `the stored document has no place for ${quote(misfit.join("."))}.`);
}

/** The fields of a stored document that tell which write made it. */
export interface Head {
  readonly revision?: unknown;
  readonly writer?: unknown;
}

/** The outcome of a group if one of its documents is no longer the one that it was made for. */
export function judgeRevisions(
  group: readonly Write[],
  find: (address: Address) => Head | undefined,
): "stored" | "conflict" | undefined {
  if (group.every((write) => ("create" in write ? !find(write) : find(write)?.revision === write.revision)))
    return undefined;
  // The revision proves nothing, since an operator's edit moves it too. A group lands whole, so one of its
  // writes is proof enough when the other documents have been written again.
  return group.some((write) => find(write)?.writer === write.writer) ? "stored" : "conflict";
}

/** The group's outcome if it must not be applied, and nothing if it must. */
export function judge(
  group: readonly Write[],
  find: (address: Address) => EntityDocument | undefined,
): Outcome | undefined {
  let outcome: Outcome | undefined = judgeRevisions(group, find);
  for (const write of group) if ("patch" in write) outcome ??= refuseMisfit(write, write.patch, find(write)!);
  return outcome;
}
