import { accessByKey, forbidden } from "../../../shared/define/access.ts";
import type { Entity } from "../../../shared/define/entity.ts";
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { isMetaroomError, MetaroomError, quote } from "../../../shared/errors.ts";
import { SERVER } from "../../../shared/ids.ts";
import { Activity } from "./lifecycle.ts";
import { EntityData } from "../entity/entity-data.ts";
import { LiveEntity } from "../commit/live-entity.ts";
import type { Runtime } from "../runtime.ts";

export type Resolved = Address & { readonly entity: Entity };

/**
 * Whose use may bring an entity into being: a player's or the server's id; `"@login"` for a profile's
 * own player subscribing; `undefined` for a look that creates nothing.
 */
export type Creator = string | undefined;
export const LOGIN = "@login";

interface Loaded {
  readonly live: LiveEntity;
  readonly activity: Activity;
}

/** The entities that this process has loaded. */
export class Directory {
  readonly #runtime: Runtime;
  readonly #loaded = new Map<string, Loaded>();
  readonly #loading = new Map<string, Promise<void>>();
  #stopped = false;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    runtime.cluster.watch(
      () => this.#loaded.keys(),
      (id) => this.get(id)?.discard(),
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
  async use<T>(address: Resolved, creator: Creator, work: (live: LiveEntity) => T | Promise<T>): Promise<T> {
    const id = idOf(address);
    for (;;) {
      if (this.#stopped) throw new MetaroomError("UNAVAILABLE", "This server is stopping. Try again.");
      const loaded = this.#loaded.get(id);
      // Another caller's load may fail for reasons that are not this one's.
      const waiting = this.#loading.get(id)?.catch(() => {}) ?? loaded?.activity.closing;
      if (waiting) {
        await waiting;
      } else if (loaded) {
        if (!loaded.live.exists) this.#checkCreator(address, creator);
        loaded.activity.used();
        return work(loaded.live);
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
    loaded.activity.used();
    return work(loaded.live);
  }

  /** Stores and unloads everything, and loads nothing more. */
  async stop(): Promise<void> {
    this.#stopped = true;
    await Promise.allSettled(this.#loading.values());
    await Promise.all(Array.from(this.#loaded.values(), ({ activity }) => activity.close()));
  }

  #checkCreator({ entity, key }: Resolved, creator: Creator): void {
    const isProfile = entity.name === this.#runtime.game.profile.name;
    if (isProfile ? creator === LOGIN : creator === SERVER) return;
    if (isProfile || creator === undefined || entity.options.createdBy === "server") {
      throw new MetaroomError("NOT_FOUND", `${entity.title} ${quote(key)} does not exist.`);
    }
    if (accessByKey(entity, key, creator) === false) throw forbidden(entity, key);
  }

  async #load(address: Resolved, creator: Creator): Promise<void> {
    const { cluster, store, clock, log, development } = this.#runtime;
    const { entity, type, key } = address;
    const id = idOf(address);
    if ((await cluster.ownerOf(id)) !== cluster.processId)
      throw new MetaroomError("UNAVAILABLE", "The entity has moved. Try again.");
    let loaded: Loaded | undefined;
    try {
      const document = await store.load({ type, key });
      if (!document) this.#checkCreator(address, creator);
      const data = EntityData.from(entity, key, document, clock.now(), this.#runtime.draw);
      data.saveHistory = development;
      const forget = (): void => {
        this.#loaded.delete(id);
        cluster.release(id);
      };
      let activity!: Activity;
      const live = new LiveEntity(this.#runtime, data, (live) => (activity = new Activity(live, forget)));
      this.#loaded.set(id, (loaded = { live, activity }));
      await activity.start();
    } catch (error) {
      if (loaded) loaded.live.discard();
      else cluster.release(id);
      if (isMetaroomError(error) && error.code !== "BAD_STORED_STATE") throw error;
      log.error({ err: error, entity: id }, "An entity could not be loaded");
      if (isMetaroomError(error)) throw error;
      throw new MetaroomError("UNAVAILABLE", "The store does not answer. Try again.", { cause: error });
    }
  }
}
