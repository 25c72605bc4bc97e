import { accessByKey, forbidden } from "../../../shared/define/access.ts";
import type { Resolved } from "../../../shared/define/game.ts";
import { idOf } from "../../../shared/define/refs.ts";
import { hasCode, isMetaroomError, MetaroomError, quote } from "../../../shared/errors.ts";
import { SERVER } from "../../../shared/ids.ts";
import type { Cluster } from "../../cluster/cluster.ts";
import type { Store } from "../../stores/store.ts";
import type { Indexing } from "../commands/indexing.ts";
import { MOVED, type LiveEntity } from "../commit/live-entity.ts";
import { EntityData } from "../entity/entity-data.ts";
import { withFreshStart } from "../entity/stored-state.ts";
import { restoreSpentKeys } from "../entity/spent-keys.ts";
import { ErasedError, type Erasures } from "../support/erasures.ts";
import type { Log } from "../support/log.ts";
import { versionOf } from "../support/outline.ts";
import type { Peers } from "../support/peers.ts";
import type { Backups } from "./backups.ts";
import { ownerOf } from "../support/owner.ts";
import { RateLimiter } from "../support/rate-limiter.ts";
import type { Rules } from "../support/rules.ts";
import { Lifecycle, type LifecycleParts } from "./lifecycle.ts";

/**
 * Who is using an entity, which decides whether a missing one is made: a player's id, `SERVER`, or `LOGIN`
 * for a player who subscribes to their own profile. `undefined` is for a look that creates nothing.
 */
export type Creator = string | undefined;
export const LOGIN = "@login";

export interface DirectoryParts {
  readonly rules: Rules;
  readonly cluster: Cluster;
  readonly store: Pick<Store, "load" | "listNotes">;
  readonly lifecycle: LifecycleParts;
  readonly erasures: Erasures;
  readonly backups: Backups;
  readonly indexing: Indexing;
  readonly peers: Peers;
  readonly log: Log;
  /** How many entities one player may bring into being in a day. */
  readonly entitiesPerDay: number;
  /** The source of new entities' seeds. */
  readonly draw: () => number;
}

/**
 * Another caller's load may fail because of who that caller is. A damaged document or a silent store fails for all,
 * though, and thousands of waiting callers must not each try it in turn.
 */
function throwIfForAll(error: unknown): void {
  if (hasCode(error, "BAD_STORED_STATE") || hasCode(error, "UNAVAILABLE")) throw error;
}

/** The entities that this process has loaded. */
export class Directory {
  readonly #parts: DirectoryParts;
  readonly #loaded = new Map<string, Lifecycle>();
  readonly #loading = new Map<string, Promise<void>>();
  /** Those that this process owns, from before their load until they leave memory or are lost. */
  readonly #owned = new Set<string>();
  /** For each entity that is being handed over, the process that gets it. */
  readonly #heirs = new Map<string, string>();
  /** Those that were told to leave while they may have had jobs. */
  readonly #evicted = new WeakSet<Lifecycle>();
  readonly #created: RateLimiter;
  #stopped = false;

  constructor(parts: DirectoryParts) {
    this.#parts = parts;
    const burst = parts.entitiesPerDay;
    this.#created = new RateLimiter({ burst, perSecond: burst / 86_400 }, parts.lifecycle.clock);
    parts.cluster.watch(
      () => this.#owned,
      (id) => {
        this.#owned.delete(id);
        this.get(id)?.discard();
      },
    );
  }

  get size(): number {
    return this.#loaded.size;
  }

  get(id: string): LiveEntity | undefined {
    return this.#loaded.get(id)?.live;
  }

  all(): LiveEntity[] {
    return Array.from(this.#loaded.values(), ({ live }) => live);
  }

  /** Loads the entity if need be and calls `work` at once, before it can be unloaded again. */
  async use<T>(
    address: Resolved,
    creator: Creator,
    work: (live: LiveEntity, lifecycle: Lifecycle) => T | Promise<T>,
  ): Promise<T> {
    const id = idOf(address);
    for (;;) {
      if (this.#stopped) throw new MetaroomError("UNAVAILABLE", "This server is stopping. Try again.");
      const loaded = this.#loaded.get(id);
      // Its last jobs may need a lock that this caller holds, so waiting for them could last for ever.
      if (loaded && this.#evicted.has(loaded))
        throw new MetaroomError("UNAVAILABLE", "The entity is moving. Try again.");
      const waiting = this.#loading.get(id)?.catch(throwIfForAll) ?? loaded?.closing;
      if (waiting) {
        await waiting;
      } else if (loaded) {
        if (!loaded.live.exists) this.#checkCreator(address, creator);
        loaded.used();
        return work(loaded.live, loaded);
      } else {
        const loading = this.#load(address, creator).finally(() => this.#loading.delete(id));
        this.#loading.set(id, loading);
        await loading;
      }
    }
  }

  /** Like `use`, but does not wait for a stored entity's running hook, which may be waiting for this look. */
  async look<T>(address: Resolved, work: (live: LiveEntity) => Promise<T>): Promise<T> {
    const loaded = this.#loaded.get(idOf(address));
    if (!loaded?.live.exists) return this.use(address, undefined, work);
    loaded.used();
    return work(loaded.live);
  }

  /** Stores and unloads the entity, and makes `heir` its owner. Its subscribers reconnect there. */
  handOver(id: string, heir: string): void {
    this.#heirs.set(id, heir);
    if (this.#loaded.has(id)) void this.#evict(id);
    else if (!this.#loading.has(id)) this.#release(id);
  }

  /** Stores and unloads the entity, and lets nobody load it until `work` has ended. */
  async whileUnloaded(id: string, work: () => Promise<void>): Promise<void> {
    for (let busy; (busy = this.#loading.get(id) ?? this.#evict(id));) await busy.catch(() => {});
    const working = this.#claim(id)
      .then(() => work().finally(() => this.#release(id)))
      .finally(() => this.#loading.delete(id));
    this.#loading.set(id, working);
    await working;
  }

  /** Resolves when the loads that are under way for some ids have ended, in whatever way. */
  async loadsEnded(matches: (id: string) => boolean): Promise<void> {
    await Promise.allSettled([...this.#loading].flatMap(([id, loading]) => (matches(id) ? loading : [])));
  }

  /** Stores and unloads everything, and loads nothing more. */
  async stop(): Promise<void> {
    this.#stopped = true;
    await Promise.allSettled(this.#loading.values());
    await Promise.all(Array.from(this.#loaded.values(), (loaded) => loaded.close()));
  }

  /** Resolves once the entity has left memory. Gives nothing if it is not loaded. */
  #evict(id: string): Promise<void> | undefined {
    const loaded = this.#loaded.get(id);
    if (loaded) this.#evicted.add(loaded);
    return loaded?.close();
  }

  #checkCreator({ entity, key }: Resolved, creator: Creator): void {
    const isProfile = entity.name === this.#parts.rules.game.profile.name;
    if (isProfile ? creator === LOGIN : creator === SERVER) return;
    if (isProfile || creator === undefined || entity.options.createdBy === "server") {
      throw new MetaroomError("NOT_FOUND", `${entity.title} ${quote(key)} does not exist.`);
    }
    if (accessByKey(entity, key, creator) === false) throw forbidden(entity, key);
  }

  /** Throws unless `creator` may bring this entity into being now. True if its player has come back after an erasure. */
  async #admitNew(address: Resolved, creator: Creator): Promise<boolean> {
    const { rules, erasures, entitiesPerDay } = this.#parts;
    const owner = creator === undefined ? undefined : ownerOf(rules.game, address);
    const life = await erasures.lifeOf(owner);
    if (life === Infinity)
      throw new ErasedError(creator === LOGIN || creator === owner ? "ERASED" : "NOT_FOUND");
    this.#checkCreator(address, creator);
    if (creator === SERVER || creator === LOGIN || this.#created.take(creator!)) return life > 0;
    throw new MetaroomError(
      "LIMIT_EXCEEDED",
      `A player creates ${entitiesPerDay} entities a day at most. The backend's "entitiesPerDay" changes that.`,
    );
  }

  async #claim(id: string): Promise<void> {
    const { cluster } = this.#parts;
    if ((await cluster.ownerOf(id)) === cluster.processId) return void this.#owned.add(id);
    this.#heirs.delete(id);
    throw MOVED;
  }

  readonly #forget = (id: string): void => {
    this.#loaded.delete(id);
    this.#release(id);
  };

  #release(id: string): void {
    this.#owned.delete(id);
    this.#parts.cluster.release(id, this.#heirs.get(id));
    this.#heirs.delete(id);
  }

  async #load(address: Resolved, creator: Creator): Promise<void> {
    const { rules, store, lifecycle, backups, peers, log, draw } = this.#parts;
    const { clock, incidents } = lifecycle;
    const { entity, type, key } = address;
    const id = idOf(address);
    await this.#claim(id);
    let loaded: Lifecycle | undefined;
    try {
      const document = await store.load({ type, key });
      const isBack = !document && (await this.#admitNew(address, creator));
      const version = Number(document ? (document.version ?? 1) : versionOf(entity));
      if (version > versionOf(entity)) peers.awaitVersion(address, version);
      const data = EntityData.from(entity, key, document, clock.now(), draw);
      if (version < versionOf(entity)) await backups.keep(address, document!, "migration");
      if (data.indexes) await this.#parts.indexing.repair(data);
      if (isBack) await restoreSpentKeys(store, address, data.once);
      // The lease may have had a gap while the store was asked.
      if (!this.#owned.has(id)) throw MOVED;
      data.saveHistory = rules.development;
      loaded = new Lifecycle(lifecycle, data, this.#forget);
      this.#loaded.set(id, loaded);
      await loaded.start();
    } catch (error) {
      if (loaded) loaded.live.discard();
      else this.#release(id);
      if (hasCode(error, "BAD_STORED_STATE")) {
        const told = rules.disposableData ? withFreshStart(error, rules.disposableData) : error;
        incidents.fault(address, "@load", told);
        throw told;
      }
      if (isMetaroomError(error)) throw error;
      log.error({ err: error, entity: id }, "The store did not give an entity");
      throw new MetaroomError("UNAVAILABLE", "The store does not answer. Try again.", { cause: error });
    }
  }
}
