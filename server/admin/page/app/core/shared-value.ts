import { useLayoutEffect, useState } from "preact/hooks";

export interface SharedValue<T> {
  get(): T;
  set(value: T): void;
  /** A hook: gives the value, and draws the component again when it changes. */
  use(): T;
}

/** State that belongs to the tab rather than to one component. */
export function sharedValue<T>(value: T): SharedValue<T> {
  const listeners = new Set<(news: object) => void>();
  return {
    get: () => value,
    set(next) {
      value = next;
      for (const listener of listeners) listener({});
    },
    use() {
      const [, redraw] = useState({});
      useLayoutEffect(() => (listeners.add(redraw), () => void listeners.delete(redraw)), []);
      return value;
    },
  };
}
