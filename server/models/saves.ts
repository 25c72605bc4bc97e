/**
 * Makes `save` safe beside running servers. It writes the whole state, if the revision is still the one that was read.
 * So it depends neither on Mongoose noticing each change, nor on a player staying away.
 */
import { isDeepStrictEqual } from "node:util";
import type { Document, Schema } from "mongoose";
import type { Entity } from "../../shared/define/entity.ts";
import { MetaroomError, quote } from "../../shared/errors.ts";
import type { Shape } from "../../shared/state/shape.ts";
import { REASONS, refuse } from "./refusals.ts";
import { hasIndexes, versionHazards } from "./update-plan.ts";
import { hazardError, type Announce } from "./updates.ts";
import { checkValue, fieldsOf } from "./values.ts";

const stateOf = (document: Document): unknown =>
  (document.toObject({ flattenMaps: true, minimize: false, transform: false }) as { state?: unknown }).state;

const childrenOf = (value: unknown): Map<string, unknown> | undefined =>
  Array.isArray(value) ? new Map(Object.entries(value)) : fieldsOf(value);

/** The first path of the stored value that did not get into the Mongoose document as it is. */
function firstUnread(stored: unknown, read: unknown, path: string): string | undefined {
  const [children, copies] = [childrenOf(stored), childrenOf(read)];
  if (!children || !copies) return isDeepStrictEqual(stored, read) ? undefined : path;
  for (const [key, child] of children) {
    const found = firstUnread(child, copies.get(key), `${path}.${key}`);
    if (found) return found;
  }
  return undefined;
}

/** The names of the undeclared fields in a stored value. Other rules have written them, and they are kept. */
function undeclaredIn(shape: Shape, stored: unknown, names = new Set<string>()): Set<string> {
  for (const [key, child] of shape.kind === "primitive" ? [] : (childrenOf(stored) ?? [])) {
    const of = shape.kind === "struct" ? shape.byName.get(key)?.shape : "of" in shape && shape.of;
    if (of) undeclaredIn(of, child, names);
    else names.add(key);
  }
  return names;
}

export function guardSaves(schema: Schema, entity: Entity, announce: Announce): void {
  /** Each document's state as it was read, or last saved. */
  const readAs = new WeakMap<Document, unknown>();
  const stale = (key: unknown, cause?: unknown): MetaroomError =>
    new MetaroomError(
      "CONFLICT",
      `${entity.title} ${quote(key)} has been changed or erased since it was read, so nothing was saved. Read it again, or use updateOne.`,
      { cause },
    );

  schema.post("init", (document: Document) => void readAs.set(document, stateOf(document)));

  // Mongoose's validation runs further down. Here it would blame the values of a document of another version.
  schema.set("validateBeforeSave", false);
  schema.pre("save", async function (this: Document) {
    if (this.isNew) refuse("Saving a new document", REASONS.create);
    for (const hazard of versionHazards(entity)) {
      const filter = { $and: [{ _id: this._id }, hazard.filter] };
      if (
        await this.collection.findOne(filter, {
          session: this.$session() ?? undefined,
          projection: { _id: 1 },
        })
      )
        throw hazardError(entity, this._id, hazard);
    }
    const other = this.modifiedPaths().find((path) => path.split(".")[0] !== "state");
    if (other)
      refuse(`A change to ${quote(other)}`, 'only "state" may be changed, and the rest is kept for you');
    if (!this.isSelected("revision") || !this.isSelected("writer"))
      refuse("This save", "the document was read without its revision or writer. Read it whole");
    // The writer tells it from the document of a player who was erased and has come back.
    const filter = {
      _id: this._id,
      revision: this.get("revision") as unknown,
      writer: this.get("writer") as unknown,
    };
    const options = { session: this.$session() ?? undefined, readPreference: "primary" } as const;
    const stored = await this.collection.findOne(filter, options);
    if (!stored) throw stale(this._id);
    const unread = firstUnread(stored.state, readAs.get(this), "state");
    if (unread)
      refuse(
        "This save",
        `it would lose "${unread}", which was not selected or which Mongoose cannot hold. Use updateOne`,
      );
    await this.validate();
    checkValue(entity.shape, stateOf(this), "state", undeclaredIn(entity.shape, stored.state));
    if (isDeepStrictEqual(stateOf(this), readAs.get(this))) return;
    this.markModified("state");
    if (hasIndexes(entity)) this.set("wakeAt", Math.min(Date.now(), Number(stored.wakeAt ?? Infinity)));
  });

  schema.post("save", async function (this: Document) {
    readAs.set(this, stateOf(this));
    await announce(this.$session());
  });

  schema.post("save", { errorHandler: true }, function (this: Document, error: Error) {
    throw ["VersionError", "DocumentNotFoundError"].includes(error.name) ? stale(this._id, error) : error;
  });
}
