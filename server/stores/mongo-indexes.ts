/** Reads index entries from the documents that hold them. One wildcard index on `sortKeys` serves every slot. */
import type { mongo } from "mongoose";
import { itemOf } from "./index-entries.ts";
import type { EntityRow } from "./mongo-collections.ts";
import type { Database } from "./mongo-database.ts";
import { codeOf, DUPLICATE_KEY } from "./mongo-errors.ts";
import type { EntityDocument, IndexItem, IndexRange, Store } from "./store.ts";

const pathOf = (slot: string): string => `sortKeys.${slot}`;
const filterOf = ({ slot, from, before }: IndexRange): mongo.Document => ({
  [pathOf(slot)]: { $gte: from, $lt: before },
});

export function mongoIndexes({
  collections,
  read,
  maxTimeMS,
}: Database): Pick<Store, "prepareIndex" | "readIndex" | "readEntries" | "countIndex"> {
  async function find(
    type: string,
    slot: string,
    filter: mongo.Filter<EntityRow>,
    more: mongo.FindOptions,
  ): Promise<IndexItem[]> {
    const projection = { [pathOf(slot)]: 1, [`entries.${slot}`]: 1 };
    const rows = await read((options) =>
      collections
        .of(type)
        .find(filter, { ...options, ...more, projection })
        .toArray(),
    );
    return rows.flatMap((row) => itemOf(row._id, row as Partial<EntityDocument>, slot) ?? []);
  }

  /**
   * Before MongoDB has the unique index, two entities that are loaded at the same moment can both be listed under one
   * value. All but one lose their entry and are woken, and loading reports them as it reports any duplicate.
   */
  async function unlistDuplicates(type: string, slot: string): Promise<void> {
    const [collection, path] = [collections.of(type), pathOf(slot)];
    const pipeline = [
      { $match: { [path]: { $gte: "" } } },
      { $group: { _id: `$${path}`, first: { $min: "$_id" }, count: { $sum: 1 } } },
      { $match: { count: { $gt: 1 } } },
    ];
    for await (const { _id: sort, first } of collection.aggregate(pipeline, { allowDiskUse: true }))
      await collection.updateMany({ [path]: sort as string, _id: { $ne: first as string } }, {
        $unset: { [path]: "", [`entries.${slot}`]: "" },
        $inc: { revision: 1 },
        $min: { wakeAt: Date.now() },
      } as mongo.Document);
  }

  return {
    async prepareIndex(type, uniqueSlot) {
      await collections.addIndexes(type, [[{ [pathOf("$**")]: 1 }, {}]]);
      if (!uniqueSlot) return;
      const add = (): Promise<void> =>
        collections.addIndexes(type, [[{ [pathOf(uniqueSlot)]: 1 }, { unique: true, sparse: true }]]);
      await add().catch(async (error: unknown) => {
        if (codeOf(error) !== DUPLICATE_KEY) throw error;
        await unlistDuplicates(type, uniqueSlot);
        await add();
      });
    },
    async readIndex(range, limit, reverse) {
      const { type, slot } = range;
      const sort = { [pathOf(slot)]: reverse ? -1 : 1 } as const;
      // To MongoDB, a limit of 0 means no limit.
      return limit > 0 ? find(type, slot, filterOf(range), { sort, limit, batchSize: limit }) : [];
    },
    readEntries: (type, slot, keys) =>
      find(type, slot, { _id: { $in: keys } }, { batchSize: keys.length + 1 }),
    async countIndex(range, limit) {
      const path = pathOf(range.slot);
      // It needs nothing but the sort key, so MongoDB reads no document for it.
      const pipeline = [
        { $match: filterOf(range) },
        { $sort: { [path]: 1 } },
        { $limit: limit },
        { $group: { _id: null, count: { $sum: 1 }, last: { $last: `$${path}` } } },
      ];
      const [{ count = 0, last = undefined } = {}] = await collections
        .of(range.type)
        .aggregate<{ count: number; last: string }>(pipeline, { readConcern: { level: "local" }, maxTimeMS })
        .toArray();
      return count < limit ? { count } : { count, last };
    },
  };
}
