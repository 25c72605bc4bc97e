/** What an admin does to one entity, on whichever process has it. */
import { idOf, type Address } from "../../shared/define/refs.ts";
import type { Json } from "../../shared/value.ts";
import { History, type HistoryEntry } from "../runtime/entity/history.ts";
import type { LiveEntity } from "../runtime/commit/live-entity.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { indexesOf } from "../runtime/support/index-declarations.ts";
import type { EntityDocument } from "../stores/store.ts";
import { nameOf } from "./names.ts";
import type { Listed, Page } from "./shapes.ts";

type RuntimeParts = Pick<Runtime, "game" | "store" | "cluster" | "directory">;

export interface Snapshot extends Address {
  /** Whether anybody is subscribed. */
  readonly online: boolean;
  readonly document: EntityDocument;
  /** Oldest first. */
  readonly history: readonly HistoryEntry[];
}

export type Listing = Page<Listed>;

/** Documents that are read at the same time for their names. */
const READ_AT_ONCE = 10;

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
    const keys = await this.#runtime.store.keys(type, prefix, limit + 1);
    const found = await this.describe(keys.slice(0, limit).map((key) => ({ type, key })));
    return { found: found.map(({ type: _type, ...listed }) => listed), more: keys.length > limit };
  }

  /** Adds to each whether anybody is subscribed to it, and its name. */
  async describe<Item extends Address>(items: readonly Item[]): Promise<(Item & Listed)[]> {
    const online = new Set((await this.#runtime.cluster.requestAll("admin.online", items.map(idOf))).flat());
    const names: (string | undefined)[] = [];
    while (names.length < items.length) {
      const some = items.slice(names.length, names.length + READ_AT_ONCE);
      names.push(...(await Promise.all(some.map((item) => this.#storedName(item)))));
    }
    return items.map((item, index) => ({ ...item, online: online.has(idOf(item)), name: names[index] }));
  }

  async #storedName({ type, key }: Address): Promise<string | undefined> {
    const { game, store } = this.#runtime;
    const entity = game.entities.get(type)!;
    const document = indexesOf(entity).length > 0 ? await store.load({ type, key }) : undefined;
    return document && nameOf(entity, document);
  }
}
