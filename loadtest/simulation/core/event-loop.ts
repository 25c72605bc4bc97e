/**
 * A machine or a browser tab. Every event runs on one host, and the timers that it sets belong to that host. So a
 * host can be frozen or killed with all its timers, although the code on it knows nothing of hosts.
 */
export class Host {
  readonly name: string;
  isDead = false;
  frozenUntil = 0;

  constructor(name: string) {
    this.name = name;
  }
}

export interface Event {
  time: number;
  /** Decides between events at the same time. */
  readonly order: number;
  readonly host: Host;
  /** Undefined once the event is cancelled. */
  run: (() => void) | undefined;
}

export const START_TIME = Date.UTC(2030, 0);

/** This file is loaded before `platform.ts` replaces the global. */
const realSetImmediate = globalThis.setImmediate;
const EVENTS_PER_TURN = 256;

const isBefore = (a: Event, b: Event): boolean => (a.time === b.time ? a.order < b.order : a.time < b.time);

/** Runs events in the order of their simulated times, without waiting for those times. */
export class EventLoop {
  now = START_TIME;
  /** All that cannot fail by itself: the store, the provider, and the script of the episode. */
  readonly outside = new Host("outside");
  /** The host of the event that is running. */
  current = this.outside;
  eventsRun = 0;
  /** A binary heap with the next event first. */
  readonly #heap: Event[] = [];
  #order = 0;

  after(ms: number, run: () => void, host = this.current): Event {
    const event = { time: this.now + Math.max(0, Math.ceil(ms)), order: this.#order++, host, run };
    this.#push(event);
    return event;
  }

  sleep(ms: number): Promise<void> {
    return new Promise((resolve) => this.after(ms, resolve));
  }

  /** Runs events until `isDone`. Each gets an immediate of its own, so that its promises settle before the next. */
  run(isDone: () => boolean): Promise<void> {
    return new Promise((resolve) => {
      const step = (): unknown => isDone() || this.#step();
      const turn = (): void => {
        if (isDone()) return resolve();
        for (let count = 0; count < EVENTS_PER_TURN; count++) realSetImmediate(step);
        realSetImmediate(turn);
      };
      turn();
    });
  }

  #step(): void {
    for (let event = this.#pop(); event; event = this.#pop()) {
      const { host, run } = event;
      if (!run || host.isDead) continue;
      if (host.frozenUntil > event.time) {
        event.time = host.frozenUntil;
        this.#push(event);
        continue;
      }
      this.now = event.time;
      this.current = host;
      this.eventsRun++;
      return run();
    }
  }

  #push(event: Event): void {
    const heap = this.#heap;
    let index = heap.length;
    for (let parent; index > 0 && isBefore(event, heap[(parent = (index - 1) >> 1)]!); index = parent)
      heap[index] = heap[parent]!;
    heap[index] = event;
  }

  #pop(): Event | undefined {
    const heap = this.#heap;
    const [first, last] = [heap[0], heap.pop()];
    if (heap.length === 0) return first;
    let index = 0;
    for (let child = 1; child < heap.length; index = child, child = child * 2 + 1) {
      if (child + 1 < heap.length && isBefore(heap[child + 1]!, heap[child]!)) child++;
      if (!isBefore(heap[child]!, last!)) break;
      heap[index] = heap[child]!;
    }
    heap[index] = last!;
    return first;
  }
}

/** Carries events to one host in the order in which they were sent, as a TCP connection does. */
export class Pipe {
  readonly #loop: EventLoop;
  readonly #to: Host;
  #lastAt = 0;

  constructor(loop: EventLoop, to: Host) {
    this.#loop = loop;
    this.#to = to;
  }

  send(delayMs: number, arrive: () => void): void {
    this.#lastAt = this.#loop.after(Math.max(delayMs, this.#lastAt - this.#loop.now), arrive, this.#to).time;
  }
}
