import { sleep, systemClock } from "../../shared/clock.ts";

/** A call that takes longer than this in real time is taken to hang. Only the world's clock ends it then. */
const PATIENCE_MS = 1000;

/** A world's services or actions: replaceable while it runs, and watched, so that the world can wait for their answers. */
export class BackendFunctions {
  /** What the runtime calls. */
  readonly facade: object;
  readonly #calls = new Set<Promise<unknown>>();
  #replaced: object = {};

  constructor(base: () => object | undefined) {
    this.facade = new Proxy(
      {},
      { get: (_target, name) => this.#watch(name in this.#replaced ? this.#replaced : (base() ?? {}), name) },
    );
  }

  replace(functions: object | undefined): void {
    this.#replaced = { ...this.#replaced, ...functions };
  }

  /** Waits for the calls that are under way. False if there were none. */
  async answered(): Promise<boolean> {
    if (this.#calls.size === 0) return false;
    const calls = [...this.#calls];
    let cancel!: () => void;
    const timeUp = new Promise<void>((resolve) => (cancel = systemClock.after(PATIENCE_MS, resolve)));
    await Promise.race([Promise.allSettled(calls), timeUp]).finally(cancel);
    for (const call of calls) this.#calls.delete(call);
    return true;
  }

  #watch(holder: object, name: string | symbol): unknown {
    const member = (holder as Record<string | symbol, unknown>)[name];
    if (typeof member === "object" && member !== null)
      return new Proxy({}, { get: (_target, inner) => this.#watch(member, inner) });
    if (typeof member !== "function") return member;
    return (...args: unknown[]): unknown => {
      const result: unknown = member.apply(holder, args);
      if (result instanceof Promise) this.#calls.add(result);
      return result;
    };
  }
}

/** Lets all that is ready run, the store's next batch too. */
export function nextTask(): Promise<void> {
  return typeof setImmediate === "function"
    ? new Promise((resolve) => setImmediate(resolve))
    : sleep(systemClock, 0);
}
