/**
 * Gives sockets their turns to join. After a crash thousands come at once, and Node accepts only one in each pass of its
 * event loop. If each were served as it came, the rest would wait in the kernel, where they hear nothing, give up and
 * come again, until the server served only clients that had gone. So accepting comes first, and the work follows.
 */
import { MetaroomError } from "../../shared/errors.ts";
import { serverLimits } from "../runtime/support/limits.ts";

/** Joins that begin in one pass of the event loop. Those who play already are served in between. */
const JOINS_PER_PASS = 8;
/** While sockets keep coming, the joins still get a pass after this long. */
const MOST_DELAY_MS = 40;

interface Join {
  isWanted(): boolean;
  resolve(mayBegin: boolean): void;
}

export class JoinQueue {
  readonly #waiting: Join[] = [];
  #hasGrown = false;
  #heldSince: number | undefined;

  /** Resolves when it is the caller's turn, with false if the join is no longer wanted. Throws if too many wait. */
  turn(isWanted: () => boolean): Promise<boolean> {
    if (this.#waiting.length >= serverLimits.waitingJoins)
      throw new MetaroomError("UNAVAILABLE", `${serverLimits.waitingJoins} joins wait already. Try again.`);
    this.#hasGrown = true;
    if (this.#waiting.length === 0) setImmediate(() => this.#pass());
    return new Promise((resolve) => this.#waiting.push({ isWanted, resolve }));
  }

  #pass(): void {
    const now = performance.now();
    if (!this.#hasGrown || now - (this.#heldSince ??= now) >= MOST_DELAY_MS) {
      this.#heldSince = undefined;
      this.#beginSome();
    }
    this.#hasGrown = false;
    if (this.#waiting.length > 0) setImmediate(() => this.#pass());
  }

  /** A socket that has closed uses up no turn. */
  #beginSome(): void {
    let [seen, begun] = [0, 0];
    while (seen < this.#waiting.length && begun < JOINS_PER_PASS) {
      const { isWanted, resolve } = this.#waiting[seen++]!;
      const mayBegin = isWanted();
      if (mayBegin) begun++;
      resolve(mayBegin);
    }
    this.#waiting.splice(0, seen);
  }
}
