/* global console -- the same in browsers and Node */

type Listener<Args extends unknown[]> = (...args: Args) => void;

/** Calls a listener of the game's page. Its mistake is reported and must not break the sync. */
export function callSafely<Args extends unknown[]>(listener: Listener<Args>, ...args: Args): void {
  try {
    listener(...args);
  } catch (error) {
    console.error("A Metaroom listener threw:", error);
  }
}

export class Emitter<Events extends { [Name in keyof Events]: unknown[] }> {
  readonly #listeners = new Map<keyof Events, Set<Listener<never>>>();

  /** Returns the function that removes the listener. */
  on<Name extends keyof Events>(name: Name, listener: Listener<Events[Name]>): () => void {
    const listeners = this.#listeners.get(name) ?? new Set();
    this.#listeners.set(name, listeners.add(listener));
    return () => void listeners.delete(listener);
  }

  has(name: keyof Events): boolean {
    return (this.#listeners.get(name)?.size ?? 0) > 0;
  }

  emit<Name extends keyof Events>(name: Name, ...args: Events[Name]): void {
    const listeners = this.#listeners.get(name);
    if (listeners)
      for (const listener of [...listeners]) callSafely(listener as Listener<Events[Name]>, ...args);
  }
}
