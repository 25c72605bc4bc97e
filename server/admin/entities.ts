/** What an admin does to one entity, on whichever process has it. */
import { idOf, type Address, type Key } from "../../shared/define/refs.ts";
import type { Json } from "../../shared/value.ts";
import { History, type HistoryEntry } from "../runtime/entity/history.ts";
import type { LiveEntity } from "../runtime/commit/live-entity.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { EntityDocument } from "../stores/store.ts";

type RuntimeParts = Pick<Runtime, "store" | "cluster" | "directory">;

export interface Snapshot extends Address {
  /** Whether anybody is subscribed. */
  readonly online: boolean;
  readonly document: EntityDocument;
  /** Oldest first. */
  readonly history: readonly HistoryEntry[];
}

export interface Listing {
  readonly found: readonly { readonly key: Key; readonly online: boolean }[];
  /** More keys have the prefix. */
  readonly more: boolean;
}

export function storedSnapshot({ type, key }: Address, { history, ...document }: EntityDocument): Snapshot {
  return { type, key, online: false, document, history: new History(history).entries() };
}

function liveSnapshot({ data, publisher }: LiveEntity): Snapshot {
  const { type, key } = data;
  return {
    type,
    key,
    online: !publisher.isEmpty,
    document: data.toDocument(),
    history: data.history.entries(),
  };
}

export class Entities {
  readonly #runtime: RuntimeParts;

  constructor(runtime: RuntimeParts) {
    this.#runtime = runtime;
    const { cluster, directory } = runtime;
    cluster.serve("admin.read", async (id) => {
      const live = directory.get(id as string);
      const snapshot = live?.exists && (await live.observe(() => liveSnapshot(live)).catch(() => null));
      return (snapshot || null) as Json;
    });
    cluster.serve("admin.online", async (ids) =>
      (ids as string[]).filter((id) => directory.get(id)?.publisher.isEmpty === false),
    );
  }

  /** Loads nothing, so that looking runs no hook or migration, and shows a document that cannot be loaded. */
  async read({ type, key }: Address): Promise<Snapshot | undefined> {
    const { cluster, store } = this.#runtime;
    const loaded = (await cluster.requestAll("admin.read", idOf({ type, key }))).find(Boolean);
    if (loaded) return loaded as unknown as Snapshot;
    const document = await store.load({ type, key });
    return document && storedSnapshot({ type, key }, document);
  }

  async list(type: string, prefix: string, limit: number): Promise<Listing> {
    const { cluster, store } = this.#runtime;
    const keys = await store.keys(type, prefix, limit + 1);
    const ids = keys.map((key) => idOf({ type, key }));
    const online = new Set((await cluster.requestAll("admin.online", ids)).flat());
    const found = keys.slice(0, limit).map((key, index) => ({ key, online: online.has(ids[index]!) }));
    return { found, more: keys.length > limit };
  }
}
