import { systemClock, type Clock } from "../../../shared/clock.ts";

export interface Rate {
  readonly perSecond: number;
  readonly burst: number;
}

export class TokenBucket {
  readonly #rate: Rate;
  readonly #clock: Clock;
  #tokens: number;
  #at: number;

  constructor(rate: Rate, clock: Clock = systemClock) {
    this.#rate = rate;
    this.#clock = clock;
    this.#at = clock.now();
    this.#tokens = rate.burst;
  }

  /** A `cost` above 1 is taken on credit, which later requests wait for. */
  take(cost = 1): boolean {
    this.#refill();
    if (this.#tokens < 1) return false;
    this.#tokens -= cost;
    return true;
  }

  #refill(): void {
    const now = this.#clock.now();
    const { perSecond, burst } = this.#rate;
    this.#tokens = Math.min(burst, this.#tokens + (Math.max(0, now - this.#at) / 1000) * perSecond);
    this.#at = now;
  }
}

/** A bucket for each key. Keys that rest are forgotten, so memory follows the recent ones only. */
export class RateLimiter {
  readonly #rate: Rate;
  readonly #clock: Clock;
  #recent = new Map<string, TokenBucket>();
  #older = new Map<string, TokenBucket>();
  #turnedAt: number;

  constructor(rate: Rate, clock: Clock = systemClock) {
    this.#rate = rate;
    this.#clock = clock;
    this.#turnedAt = clock.now();
  }

  take(key: string, cost?: number): boolean {
    this.#sweep();
    const bucket = this.#recent.get(key) ?? this.#older.get(key) ?? new TokenBucket(this.#rate, this.#clock);
    this.#recent.set(key, bucket);
    return bucket.take(cost);
  }

  /** Forgets the keys whose buckets have had the time to fill. */
  #sweep(): void {
    const now = this.#clock.now();
    if (now - this.#turnedAt < (this.#rate.burst / this.#rate.perSecond) * 1000) return;
    this.#older = this.#recent;
    this.#recent = new Map();
    this.#turnedAt = now;
  }
}
