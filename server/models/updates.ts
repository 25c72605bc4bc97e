/**
 * Makes a model's updates safe beside running servers. Each raises the revision and leaves the writer as it is. So a
 * server's next write fails its check, and its commands run again on top of the edit.
 */
import type { ClientSession, Query, Schema } from "mongoose";
import type { Entity } from "../../shared/define/entity.ts";
import { MetaroomError, quote } from "../../shared/errors.ts";
import { skipUpdateCast } from "../stores/mongodb-internals.ts";
import { REASONS, refuse } from "./refusals.ts";
import { planUpdate, type Hazard } from "./update-plan.ts";

/** Tells the servers that a document has been edited. */
export type Announce = (session: ClientSession | null | undefined) => Promise<void>;

type AnyQuery = Query<unknown, unknown>;

export function hazardError(entity: Entity, key: unknown, { code, problem }: Hazard): MetaroomError {
  return new MetaroomError(code, `${entity.title} ${quote(key)} ${problem}. Nothing was changed.`);
}

/** Throws if the update is meant for a document that it would damage. Gives whether it is meant for any. */
async function check(
  entity: Entity,
  query: AnyQuery,
  filter: object,
  hazards: readonly Hazard[],
): Promise<boolean> {
  const { session, collation, sort } = query.getOptions();
  const options = {
    session: session ?? undefined,
    collation,
    projection: { _id: 1 },
    readPreference: "primary",
  } as const;
  const { collection } = query.model;
  const first = await collection.findOne(filter, { ...options, sort });
  if (!first) return false;
  const meant = (query as { op?: string }).op === "updateMany" ? filter : { _id: first._id };
  const bad = await collection.findOne(
    { $and: [meant, { $or: hazards.map(({ filter }) => filter) }] },
    options,
  );
  for (const hazard of bad ? hazards : [])
    if (await collection.findOne({ $and: [{ _id: bad!._id }, hazard.filter] }, options))
      throw hazardError(entity, bad!._id, hazard);
  return true;
}

export function guardUpdates(schema: Schema, entity: Entity, announce: Announce): void {
  const names = ["updateOne", "updateMany", "findOneAndUpdate"] as const;
  const onQueries = { query: true, document: false } as const;
  const checks = new WeakMap<object, () => Promise<boolean>>();

  schema.pre([...names], onQueries, async function (this: AnyQuery) {
    if (this.getOptions().upsert) refuse("An upsert", REASONS.create);
    const { update, hazards } = planUpdate(entity, this.getUpdate() ?? {});
    const filter = { ...(this.cast(this.model, this.getFilter()) as object) };
    checks.set(this, () => check(entity, this, filter, hazards));
    await checks.get(this)!();
    this.setUpdate(update);
    skipUpdateCast(this);
    // A negation does not change which item the positional `$` stands for.
    this.setQuery({ $and: [filter, { $nor: hazards.map(({ filter }) => filter) }] });
  });

  schema.post([...names], onQueries, async function (this: AnyQuery, result: unknown) {
    const { matchedCount, value = result } = (result ?? {}) as { matchedCount?: number; value?: unknown };
    if (matchedCount ?? value) return announce(this.getOptions().session);
    // The document may have changed between the check and the write.
    if (await checks.get(this)!())
      throw new MetaroomError(
        "CONFLICT",
        `The ${entity.name} changed during the update. Nothing was changed; try again.`,
      );
  });
}
