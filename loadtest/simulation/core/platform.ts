/** Replaces this process's timers, clocks and random numbers for good, so that a run depends on its seed alone. */
import { secureDraw } from "../../../shared/ids.ts";
import { EventLoop, START_TIME, type Event } from "./event-loop.ts";

let loop = new EventLoop();
let draw = (): number => 0;
let refills = 0;

/** Call it before the runtime is imported, since the committer keeps the `setImmediate` that it finds then. */
export function replacePlatform(): void {
  Object.assign(globalThis, {
    setTimeout: (run: () => void, ms = 0): Event => loop.after(Math.max(ms, 1), run),
    setImmediate: (run: () => void): Event => loop.after(0, run),
    // Only the SDK's watch for sleep uses it, with one timer for all tabs. A real tick would take simulated time for sleep.
    setInterval: (): object => ({}),
    clearTimeout: (event?: Event): void => void (event && (event.run = undefined)),
  });
  Date.now = () => loop.now;
  performance.now = () => loop.now - START_TIME;
  Math.random = () => draw() / 2 ** 32;
  crypto.getRandomValues = (array) => {
    const words = array as unknown as Uint32Array;
    for (let index = 0; index < words.length; index++) words[index] = draw();
    refills++;
    return array;
  };
}

/** Puts an episode's loop and random numbers behind the replaced globals. */
export function usePlatform(episodeLoop: EventLoop, episodeDraw: () => number): void {
  loop = episodeLoop;
  draw = episodeDraw;
  // `secureDraw` has a pool. What an earlier episode left in it must not reach this one.
  for (const before = refills; refills === before;) secureDraw();
}
