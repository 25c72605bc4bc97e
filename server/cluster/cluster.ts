import type { Json } from "../../shared/value.ts";

export type RequestHandler = (params: Json) => Promise<Json>;

/**
 * Decides which process owns an entity, and carries requests between processes. Ownership keeps a
 * second writer rare; the store's revision check keeps it harmless.
 */
export interface Cluster {
  readonly processId: string;

  /** The live process that owns the entity. If there is none, one is made the owner first. */
  ownerOf(entityId: string): Promise<string>;

  /**
   * Gives the entity up, if this process owns it. Takes effect before any later `ownerOf` from here.
   * `heir` becomes its owner, if that process takes entities.
   */
  release(entityId: string, heir?: string): void;

  /** False while other processes may consider this one dead. It must not write then. */
  holdsLease(): boolean;

  /** Names the entities that this process has loaded or is loading, and hears of those that it has lost. */
  watch(owned: () => Iterable<string>, lost: (entityId: string) => void): void;

  /** Answers `request` and `requestAll`. */
  serve(method: string, handler: RequestHandler): void;

  /**
   * Rejects with the handler's `MetaroomError`; with `UNAVAILABLE` if the request surely did not arrive;
   * with `OUTCOME_UNKNOWN` if it may have, and no answer came in time.
   */
  request(processId: string, method: string, params: Json): Promise<Json>;

  /**
   * Asks every live process, this one too, and gives the answers of those that answered. One that stands still
   * holds the result up, so `hear` is given each answer as it comes.
   */
  requestAll(method: string, params: Json, hear?: (answer: Json) => void): Promise<Json[]>;

  /** Clients can reach this process now, so it takes its share of new entities. */
  open(): Promise<void>;

  /** From now on no entity is assigned to this process. */
  drain(): Promise<void>;

  close(): Promise<void>;
}
