/** The outside world: a provider that ships orders once for each idempotency key, and a service that inspects gifts. */
import { defineBackend, MetaroomError, type Backend } from "metaroom";
import { InjectedError, type Simulation } from "../core/simulation.ts";
import type { Actions, Services } from "../game/game.ts";

export interface Order {
  /** The id of the call that placed it. */
  readonly call: string;
  readonly amount: number;
  readonly isShipped: boolean;
}

export class Provider {
  /** By idempotency key. */
  readonly orders = new Map<string, Order>();
  /** While there is one, every action and every service fails. */
  outages = 0;
  readonly #sim: Simulation;

  constructor(sim: Simulation) {
    this.#sim = sim;
  }

  backend(attempts: number): Backend {
    return defineBackend<Services, Actions>({
      actionLimits: { attempts, timeoutMs: 3000, concurrency: 4 },
      actions: { ship: (order, { id }) => this.#ship(id, order) },
      services: { inspect: (id) => this.#inspect(id) },
    });
  }

  #ship(key: string, { id, amount }: { id: string; amount: number }): Promise<{ receipt: string }> {
    const sim = this.#sim;
    const { loop } = sim;
    const server = loop.current;
    return new Promise((resolve, reject) => {
      const fail = (error: Error): void => void loop.after(20, () => reject(error), server);
      const arrive = (): void => {
        if (this.outages > 0 || sim.strikes("provider fails", id)) return fail(new InjectedError("503"));
        if (!this.orders.has(key))
          this.orders.set(key, { call: id, amount, isShipped: sim.random.chance(0.9) });
        const { isShipped } = this.orders.get(key)!;
        sim.trace.note(`the provider ${isShipped ? "ships" : "declines"} ${id} under the key ${key}`);
        if (sim.strikes("provider hangs", id)) return;
        if (sim.strikes("provider acts, then fails", id)) return fail(new InjectedError("504"));
        if (!isShipped) return fail(new MetaroomError("DECLINED", "The order is declined."));
        loop.after(
          sim.strikes("provider late", id) ? sim.lateness() : 20,
          () => resolve({ receipt: key }),
          server,
        );
      };
      loop.after(sim.strikes("provider late", id) ? sim.lateness() : 20, arrive, loop.outside);
    });
  }

  async #inspect(id: string): Promise<void> {
    const sim = this.#sim;
    const fails = this.outages > 0 || sim.strikes("service fails", id);
    // One failure in ten is a time-out.
    await sim.loop.sleep(fails && sim.random.chance(0.1) ? 6000 : sim.span(1, 100));
    if (fails) throw new InjectedError("The service is down.");
  }
}
