import mongoose, { type mongo } from "mongoose";
import type { EntityRow, NoteRow } from "./mongo-collections.ts";
import { firstDocument, isContainer, refusal } from "./patch.ts";
import type { EntityDocument, Note, Write } from "./store.ts";

const { Double, Int32 } = mongoose.mongo;

/** MongoDB takes 16 MiB; the rest is room for the command around a write. */
const MAX_BYTES = 16 * 1024 * 1024 - 4096;

/** MongoDB stores 180 levels, and refuses a whole command for a value that is much deeper. */
const MAX_DEPTH = 170;

/** What `toBson` has seen. */
interface Estimate {
  /** An upper bound, which spares nearly every write an exact count. */
  bytes: number;
  depth: number;
}

/** The driver takes an object with the key `_bsontype` for one of its own classes, but not a Map. */
function toBson(value: unknown, estimate: Estimate, depth: number): unknown {
  estimate.depth = Math.max(estimate.depth, depth);
  estimate.bytes += 24 + (typeof value === "string" ? value.length * 3 : 0);
  if (typeof value !== "object" || value === null) return value;
  if (!isContainer(value)) {
    // This BSON value was read from the document. Unless it is a number, only an exact count knows its size.
    if (!(value instanceof Int32 || value instanceof Double)) estimate.bytes = Infinity;
    return value;
  }
  if (Array.isArray(value)) {
    const items = value.map((item) => toBson(item, estimate, depth + 1));
    return items.some((item, index) => item !== value[index]) ? items : value;
  }
  let map = Object.hasOwn(value, "_bsontype") ? new Map(Object.entries(value)) : undefined;
  for (const key of Object.keys(value)) {
    const item = (value as Record<string, unknown>)[key];
    estimate.bytes += key.length * 3;
    const converted = toBson(item, estimate, depth + 1);
    if (converted !== item) (map ??= new Map(Object.entries(value))).set(key, converted);
  }
  return map ?? value;
}

export function toRow(
  key: string | number,
  document: EntityDocument,
  estimate = { bytes: 0, depth: 0 },
): EntityRow {
  const fields = Object.entries(document).map(
    ([field, value]) => [field, toBson(value, estimate, 1)] as const,
  );
  return { ...Object.fromEntries(fields), _id: key };
}

export type Operation = mongo.AnyBulkWriteOperation<EntityRow>;

function toUpdate({ revision, writer, patch }: Extract<Write, { patch: unknown }>, estimate: Estimate) {
  const field = (path: readonly (string | number)[]): string => {
    const name = path.join(".");
    estimate.bytes += 64 + name.length * 3;
    return name;
  };
  // A Map, since objects with ever new keys are slow.
  const $set = new Map<string, unknown>();
  for (const [path, value] of patch.set) $set.set(field(path), toBson(value, estimate, path.length));
  const update: mongo.Document = { $set: $set.set("revision", revision + 1).set("writer", writer) };
  if (patch.unset.length > 0) update.$unset = new Map(patch.unset.map((path) => [field(path), 1]));
  if (patch.truncate.length > 0) {
    update.$push = new Map(
      patch.truncate.map(([path, length]) => [field(path), { $each: [], $slice: length }]),
    );
  }
  return update;
}

/** Never an upsert, which would bring an erased entity back from its changed paths alone. */
export function toOperation(write: Write): Operation | Error {
  const estimate = { bytes: 0, depth: 0 };
  const operation: Operation =
    "create" in write
      ? { insertOne: { document: toRow(write.key, firstDocument(write), estimate) } }
      : {
          updateOne: {
            filter: { _id: write.key, revision: write.revision },
            update: toUpdate(write, estimate),
          },
        };
  if (estimate.depth > MAX_DEPTH) return refusal(write, `it is nested over ${MAX_DEPTH} levels deep.`);
  // The driver would refuse the whole batch.
  if (estimate.bytes > MAX_BYTES && mongoose.mongo.BSON.calculateObjectSize(operation) > MAX_BYTES) {
    return refusal(write, "it is larger than the 16 MB that MongoDB takes.");
  }
  return operation;
}

/** An operator's tools can store dates, decimals and the like. They come back as text. */
function toJson(value: unknown): unknown {
  if (typeof value === "number") return Number.isFinite(value) ? value : String(value);
  if (typeof value !== "object" || value === null) return value ?? null;
  if (Array.isArray(value)) return value.map(toJson);
  if (!isContainer(value)) return value instanceof Date ? value.toJSON() : String(value);
  const fields = value as Record<string, unknown>;
  for (const key of Object.keys(fields)) fields[key] = toJson(fields[key]);
  return fields;
}

export function fromRow({ _id, ...document }: EntityRow): EntityDocument {
  return toJson(document) as EntityDocument;
}

export function noteRowId(kind: string, id: string): string {
  return JSON.stringify([kind, id]);
}

export function toNoteRow(note: Note): NoteRow {
  return { ...note, _id: noteRowId(note.kind, note.id), body: JSON.stringify(note.body) };
}

export function fromNoteRow({ _id, body, ...rest }: NoteRow): Note {
  return { ...rest, body: JSON.parse(body) as unknown } as Note;
}
