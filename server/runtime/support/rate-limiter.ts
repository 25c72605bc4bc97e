export interface Rate {
  readonly perSecond: number;
  readonly burst: number;
}

export class TokenBucket {
  readonly #rate: Rate;
  #tokens: number;
  #at = Date.now();

  constructor(rate: Rate) {
    this.#rate = rate;
    this.#tokens = rate.burst;
  }

  take(): boolean {
    this.#refill();
    if (this.#tokens < 1) return false;
    this.#tokens--;
    return true;
  }

  #refill(): void {
    const now = Date.now();
    const { perSecond, burst } = this.#rate;
    this.#tokens = Math.min(burst, this.#tokens + (Math.max(0, now - this.#at) / 1000) * perSecond);
    this.#at = now;
  }
}

/** A bucket for each key. Keys that rest are forgotten, so memory follows the recent ones only. */
export class RateLimiter {
  readonly #rate: Rate;
  #recent = new Map<string, TokenBucket>();
  #older = new Map<string, TokenBucket>();
  #turnedAt = Date.now();

  constructor(rate: Rate) {
    this.#rate = rate;
  }

  take(key: string): boolean {
    this.#sweep();
    const bucket = this.#recent.get(key) ?? this.#older.get(key) ?? new TokenBucket(this.#rate);
    this.#recent.set(key, bucket);
    return bucket.take();
  }

  /** Forgets the keys whose buckets have had the time to fill. */
  #sweep(): void {
    const now = Date.now();
    if (now - this.#turnedAt < (this.#rate.burst / this.#rate.perSecond) * 1000) return;
    this.#older = this.#recent;
    this.#recent = new Map();
    this.#turnedAt = now;
  }
}
