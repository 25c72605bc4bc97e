/** What an admin does to one entity, on whichever process has it. */
import { sleep, systemClock } from "../../shared/clock.ts";
import { resolve } from "../../shared/define/game.ts";
import { idOf, type Address, type Key } from "../../shared/define/refs.ts";
import { isMetaroomError } from "../../shared/errors.ts";
import type { Json } from "../../shared/value.ts";
import { DeliveryTables } from "../runtime/entity/delivery-tables.ts";
import { History, type HistoryEntry } from "../runtime/entity/history.ts";
import type { LiveEntity } from "../runtime/commit/live-entity.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { EntityDocument } from "../stores/store.ts";

type RuntimeParts = Pick<
  Runtime,
  "game" | "store" | "cluster" | "directory" | "router" | "deadLetters" | "backups"
>;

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

/** How long an entity that is about to be erased gets to deliver what it has sent. */
const DELIVERY = { tries: 40, everyMs: 50 };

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

/** What the entity has sent is no longer its own, so whatever has not arrived is kept as a dead letter. */
async function eraseStored(
  { store, deadLetters, backups }: RuntimeParts,
  { type, key }: Address,
): Promise<void> {
  const { outbox } = new DeliveryTables({ outbox: (await store.load({ type, key }))?.outbox });
  const failure = {
    code: "NOT_FOUND",
    message: "Its sender was erased before this was known to have arrived.",
  };
  for (const [id, delivery] of outbox.rows)
    if (!delivery.failure?.erased)
      await deadLetters.keep({ type, key }, id, { ...delivery, failure: delivery.failure ?? failure });
  await backups.erase({ type, key });
  await store.erase({ type, key });
}

async function eraseLoaded(runtime: RuntimeParts, live: LiveEntity): Promise<void> {
  const { data, jobs } = live;
  for (let tries = 0; tries < DELIVERY.tries && data.deliveries.outbox.rows.size > 0 && !live.gone; tries++)
    await sleep(systemClock, DELIVERY.everyMs);
  // With the lock held and nothing left to store, no write can follow the erasure.
  const unlock = await jobs.lock();
  try {
    await live.flush();
    await eraseStored(runtime, data);
  } finally {
    live.discard();
    unlock();
  }
}

export class Entities {
  /** Erases the document and the loaded copy, with the commands and reminders that wait for it. */
  readonly erase: (address: Address) => Promise<null>;
  readonly #runtime: RuntimeParts;

  constructor(runtime: RuntimeParts) {
    this.#runtime = runtime;
    const { cluster, directory, router } = runtime;
    cluster.serve("admin.read", async (id) => {
      const live = directory.get(id as string);
      const snapshot = live?.exists && (await live.observe(() => liveSnapshot(live)).catch(() => null));
      return (snapshot || null) as Json;
    });
    cluster.serve("admin.online", async (ids) =>
      (ids as string[]).filter((id) => directory.get(id)?.publisher.isEmpty === false),
    );
    this.erase = router.define("admin.erase", (address: Address) => this.#eraseHere(address));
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

  async #eraseHere({ type, key }: Address): Promise<null> {
    const { directory, game } = this.#runtime;
    try {
      await directory.use(resolve(game, { type, key }), undefined, (live) =>
        eraseLoaded(this.#runtime, live),
      );
    } catch (error) {
      const code = isMetaroomError(error) && error.code;
      // A document that cannot be loaded has no copy in memory either.
      if (code === "BAD_STORED_STATE") await eraseStored(this.#runtime, { type, key });
      else if (code !== "NOT_FOUND") throw error;
    }
    return null;
  }
}
