import { sleep, systemClock } from "../../../shared/clock.ts";
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { isMetaroomError, MetaroomError } from "../../../shared/errors.ts";
import type { Json } from "../../../shared/value.ts";
import type { Cluster } from "../../cluster/cluster.ts";
import type { Peers } from "../support/peers.ts";
import type { Directory } from "./directory.ts";

/** The waits between tries while an entity changes owner. */
const RETRY_MS = [20, 100, 400];

/** Runs work at the process that owns an entity, wherever it was asked for. */
export class Router {
  readonly #cluster: Cluster;
  readonly #directory: Pick<Directory, "get">;
  readonly #peers: Peers;
  readonly #isStopping: () => boolean;

  constructor(cluster: Cluster, directory: Pick<Directory, "get">, peers: Peers, isStopping: () => boolean) {
    this.#cluster = cluster;
    this.#directory = directory;
    this.#peers = peers;
    this.#isStopping = isStopping;
  }

  async isHere(address: Address): Promise<boolean> {
    return (await this.ownerOf(address)) === this.#cluster.processId;
  }

  /**
   * Gives a function that runs `handler` at the owner of the entity that its parameters name. Parameters and
   * result are plain JSON. `handler` may throw `UNAVAILABLE` only if it has done nothing, since it is then
   * tried again. When its answer is lost, the caller gets `UNAVAILABLE` too, and may repeat the call. Set
   * `once` for a handler that must not be repeated: a lost answer is then `OUTCOME_UNKNOWN`.
   */
  define<Params extends Address, Result>(
    method: string,
    handler: (params: Params) => Promise<Result>,
    { once = false, retryMs = RETRY_MS } = {},
  ): (params: Params) => Promise<Result> {
    const cluster = this.#cluster;
    const handle = (params: Params): Promise<Result> => {
      if (this.#peers.haveNewType(params.type)) this.#peers.sendOn(params, () => true);
      return handler(params);
    };
    cluster.serve(method, async (params) => handle(params as unknown as Params) as Promise<Json>);
    return async (params) => {
      for (let tries = 0; ; tries++) {
        try {
          const owner = await this.ownerOf(params);
          if (owner === cluster.processId) return await handle(params);
          return (await cluster.request(owner, method, params as unknown as Json)) as Result;
        } catch (error) {
          const code = isMetaroomError(error) ? error.code : undefined;
          if (code === "OUTCOME_UNKNOWN" && !once) {
            throw new MetaroomError("UNAVAILABLE", "The entity's owner did not answer. Try again.", {
              cause: error,
            });
          }
          const delay = retryMs[tries];
          if (code !== "UNAVAILABLE" || delay === undefined || this.#isStopping()) throw error;
          await sleep(systemClock, delay);
        }
      }
    };
  }

  /** The id of the process that owns the entity, or is made its owner now. */
  ownerOf(address: Address): string | Promise<string> {
    const id = idOf(address);
    return this.#directory.get(id) ? this.#cluster.processId : this.#cluster.ownerOf(id);
  }
}
