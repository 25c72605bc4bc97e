import { seededDraw } from "../../../local/testing/seeded.ts";
import { createRandom, type Random } from "../../../shared/random.ts";
import { EventLoop } from "./event-loop.ts";
import { usePlatform } from "./platform.ts";
import { Trace } from "./trace.ts";

/** The faults that strike one frame, write, request or call, each with its usual probability. */
export const MISHAPS = {
  "link cut": 0.004,
  "link goes silent": 0.002,
  "frame late": 0.004,
  "write fails": 0.01,
  "write lands, then throws": 0.01,
  "write lands late": 0.005,
  "write's answer late": 0.003,
  "write's outcome unknown": 0.01,
  "read fails": 0.01,
  "read late": 0.005,
  "kill at a write": 0.001,
  "kill at a dead letter's write": 0.03,
  "recovery at a dead letter's write": 0.4,
  "freeze at a write": 0.001,
  "request lost": 0.005,
  "request late": 0.01,
  "request's answer lost": 0.005,
  "service fails": 0.2,
  "provider fails": 0.15,
  "provider acts, then fails": 0.1,
  "provider hangs": 0.05,
  "provider late": 0.05,
} as const;

export type Mishap = keyof typeof MISHAPS;

/** Nothing arrives later than this. An episode waits longer before it says that a command never ran. */
export const LATEST_MS = 40_000;

/** The error of a fault that was injected. Any other that is not a `MetaroomError` is a defect. */
export class InjectedError extends Error {}

/** What all parts of one episode share: its time, its dice and its trace. */
export class Simulation {
  readonly loop = new EventLoop();
  readonly trace = new Trace(this.loop);
  readonly random: Random;
  /** The probability of each mishap that this episode has. */
  readonly rates = new Map<Mishap, number>();
  /** The faults have stopped. */
  isCalm = false;
  #mends: (() => void)[] = [];

  constructor(seed: number, episode: number) {
    this.random = createRandom(seededDraw(seed, `episode ${episode}`));
    usePlatform(this.loop, seededDraw(seed, `platform ${episode}`));
  }

  /** Throws the dice for a mishap, and notes it if it strikes. */
  strikes(mishap: Mishap, where: string): boolean {
    const rate = this.rates.get(mishap);
    if (this.isCalm || !rate || !this.random.chance(rate)) return false;
    this.fault(mishap, where);
    return true;
  }

  fault(name: string, where: string): void {
    this.trace.count(`fault: ${name}`);
    this.trace.note(`FAULT ${name}: ${where}`);
  }

  /** Milliseconds, spread evenly over the orders of magnitude from `least` to `most`. */
  span(least: number, most: number): number {
    return Math.round(least * (most / least) ** this.random.float());
  }

  /** The time of an ordinary hop between servers, or to the store. */
  hop(): number {
    return this.random.int(1, 4);
  }

  lateness(): number {
    return this.span(100, LATEST_MS);
  }

  /** Ends a lasting fault after `ms`, or when all faults stop. */
  mendAfter(ms: number, mend: () => void): void {
    let isMended = false;
    const once = (): void => {
      if (!isMended) mend();
      isMended = true;
    };
    this.#mends.push(once);
    this.loop.after(ms, once, this.loop.outside);
  }

  stopFaults(): void {
    this.trace.note("the faults stop");
    this.isCalm = true;
    this.mendAll();
  }

  mendAll(): void {
    for (const mend of this.#mends.splice(0)) mend();
  }
}
