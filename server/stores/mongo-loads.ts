import type { Database } from "./mongo-database.ts";
import { fromRow } from "./mongo-documents.ts";
import type { EntityDocument, Store } from "./store.ts";

const MAX_KEYS = 256;

interface Query {
  readonly keys: Set<string | number>;
  readonly found: Promise<Map<string | number, EntityDocument>>;
}

/** Folds the loads of one turn of the event loop into one query per type. With a `field`, it fetches only that. */
function foldedLoads({ collections, read }: Database, field?: string): Store["load"] {
  const only = field !== undefined && { projection: { [field]: 1 } };
  const gathering = new Map<string, Query>();

  async function run(type: string, keys: Query["keys"]): Query["found"] {
    await new Promise((resolve) => setImmediate(resolve));
    if (gathering.get(type)?.keys === keys) gathering.delete(type);
    const rows = await read((options) =>
      collections
        .of(type)
        .find({ _id: { $in: [...keys] } }, { ...options, ...only, batchSize: MAX_KEYS + 1 })
        .toArray(),
    );
    return new Map(rows.map((row) => [row._id, fromRow(row)]));
  }

  return async ({ type, key }) => {
    let query = gathering.get(type);
    if (!query || query.keys.size >= MAX_KEYS) {
      const keys = new Set<string | number>();
      gathering.set(type, (query = { keys, found: run(type, keys) }));
    }
    if (query.keys.has(key)) {
      // Each caller gets a document of its own.
      const row = await read((options) =>
        collections.of(type).findOne({ _id: { $eq: key } }, { ...options, ...only }),
      );
      return row ? fromRow(row) : undefined;
    }
    query.keys.add(key);
    return (await query.found).get(key);
  };
}

export function mongoLoads(database: Database): Pick<Store, "load" | "loadField"> {
  const byField = new Map<string, Store["load"]>();
  return {
    load: foldedLoads(database),
    async loadField(address, field) {
      if (!byField.has(field)) byField.set(field, foldedLoads(database, field));
      return (await byField.get(field)!(address))?.[field];
    },
  };
}
