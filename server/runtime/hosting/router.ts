import { sleep, systemClock } from "../../../shared/clock.ts";
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { isMetaroomError, MetaroomError } from "../../../shared/errors.ts";
import type { Json } from "../../../shared/value.ts";
import type { Runtime } from "../runtime.ts";

/** The waits between tries while an entity changes owner. */
const RETRY_MS = [20, 100, 400];

/** Runs work at the process that owns an entity, wherever it was asked for. */
export class Router {
  readonly #runtime: Runtime;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  async isHere(address: Address): Promise<boolean> {
    return (await this.#ownerOf(address)) === this.#runtime.cluster.processId;
  }

  /**
   * Parameters and result are plain JSON. `handler` throws `UNAVAILABLE` only if it has done nothing.
   * It must be safe to repeat unless `once` is set; then a lost answer is `OUTCOME_UNKNOWN`.
   */
  define<Params extends Address, Result>(
    method: string,
    handler: (params: Params) => Promise<Result>,
    { once = false } = {},
  ): (params: Params) => Promise<Result> {
    const { cluster } = this.#runtime;
    cluster.serve(method, (params) => handler(params as unknown as Params) as Promise<Json>);
    return async (params) => {
      for (let tries = 0; ; tries++) {
        try {
          const owner = await this.#ownerOf(params);
          if (owner === cluster.processId) return await handler(params);
          return (await cluster.request(owner, method, params as unknown as Json)) as Result;
        } catch (error) {
          const code = isMetaroomError(error) ? error.code : undefined;
          if (code === "OUTCOME_UNKNOWN" && !once) {
            throw new MetaroomError("UNAVAILABLE", "The entity's owner did not answer. Try again.", {
              cause: error,
            });
          }
          const delay = RETRY_MS[tries];
          if (code !== "UNAVAILABLE" || delay === undefined || this.#runtime.stopping) throw error;
          await sleep(systemClock, delay);
        }
      }
    };
  }

  #ownerOf(address: Address): string | Promise<string> {
    const { directory, cluster } = this.#runtime;
    const id = idOf(address);
    return directory.get(id) ? cluster.processId : cluster.ownerOf(id);
  }
}
