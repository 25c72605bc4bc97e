/**
 * Lets one command at a time try for a unique value. The store would refuse a second holder anyway, but an entity
 * whose write is refused is unloaded with its subscribers. A command that holds the claim and then finds the
 * value free will not be refused, so its rivals lose cleanly, before they have changed anything.
 */
import type { Clock } from "../../../shared/clock.ts";
import type { Key } from "../../../shared/define/refs.ts";
import { randomId } from "../../../shared/ids.ts";
import type { Cluster } from "../../cluster/cluster.ts";
import type { Store } from "../../stores/store.ts";
import type { Log } from "../support/log.ts";
import { PAST } from "../support/sort-keys.ts";

export interface UniqueValue {
  readonly type: string;
  readonly slot: string;
  readonly sort: string;
}

export interface Claim {
  /** The entity that holds each value in the store, by `nameOf`. Each of the values has an entry. */
  readonly holders: ReadonlyMap<string, Key | undefined>;
  /** Call it when the command is stored or has failed. */
  release(): void;
}

export interface ClaimsParts {
  readonly store: Pick<Store, "readIndex">;
  readonly cluster: Pick<Cluster, "ownerOf" | "serve" | "request">;
  readonly clock: Clock;
  readonly log: Log;
}

/** The process that owns this id keeps the claims of the whole cluster. */
const ARBITER = "@claims";
/** A claim whose process has died ends after this long. */
const CLAIM_MS = 5000;

export const nameOf = ({ type, slot, sort }: UniqueValue): string => `${type} ${slot} ${sort}`;

export class Claims {
  readonly #parts: ClaimsParts;
  /** For each claimed value, a promise that resolves when the last in its queue has let go. */
  readonly #queues = new Map<string, Promise<void>>();
  readonly #releases = new Map<string, () => void>();

  constructor(parts: ClaimsParts) {
    this.#parts = parts;
    parts.cluster.serve("claim", async (params) => {
      const [token, ...names] = params as [string, ...string[]];
      await this.#grant(token, names);
      return null;
    });
    parts.cluster.serve("unclaim", async (token) => (this.#releases.get(token as string)?.(), null));
  }

  /** Waits for the turn, and looks who holds the values. */
  async take(values: readonly UniqueValue[]): Promise<Claim> {
    const { cluster, log } = this.#parts;
    const token = randomId(2);
    const failed = (err: unknown): void =>
      log.warn({ err }, "A unique value is left to the store's own check");
    let release = (): void => {};
    try {
      const arbiter = await cluster.ownerOf(ARBITER);
      await cluster.request(arbiter, "claim", [token, ...new Set(values.map(nameOf))]);
      release = () => void cluster.request(arbiter, "unclaim", token).catch(failed);
    } catch (error) {
      failed(error);
    }
    try {
      const found = values.map(async (value) => [nameOf(value), await this.holderOf(value)] as const);
      return { holders: new Map(await Promise.all(found)), release };
    } catch (error) {
      release();
      throw error;
    }
  }

  async holderOf({ type, slot, sort }: UniqueValue): Promise<Key | undefined> {
    const [item] = await this.#parts.store.readIndex({ type, slot, from: sort, before: sort + PAST }, 1);
    return item?.key;
  }

  /** A claim enters all its queues at once, so two claims wait for each other in one direction only. */
  async #grant(token: string, names: readonly string[]): Promise<void> {
    const earlier = names.map((name) => this.#queues.get(name));
    let letGo!: () => void;
    const mine = new Promise<void>((resolve) => (letGo = resolve));
    for (const name of names) this.#queues.set(name, mine);
    await Promise.all(earlier);
    const release = (): void => {
      cancel();
      this.#releases.delete(token);
      for (const name of names) if (this.#queues.get(name) === mine) this.#queues.delete(name);
      letGo();
    };
    const cancel = this.#parts.clock.after(CLAIM_MS, release);
    this.#releases.set(token, release);
  }
}
