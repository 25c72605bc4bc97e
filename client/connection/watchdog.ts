/** How long a link may be silent before it is pinged. After the ping it gets 1.5 times `waiting`. */
const QUIET_MS = { waiting: 2000, shared: 3000, idle: 25_000 };

export interface WatchedLink {
  /** Whether the player may be waiting for other players, so that silence matters with nothing sent. */
  readonly isShared: boolean | undefined;
  /** Whether answers are outstanding. */
  isWaiting(): boolean;
  /** Calls back after `ms`, in place of the callback that was set before. A slow line extends a deadline. */
  setTimer(ms: number, callback: () => void, isDeadline: boolean): void;
  ping(): void;
  /** Not even the ping was answered. */
  giveUp(): void;
}

/**
 * What the current period of watching is for.
 *
 *   idle          → waiting        a command was sent
 *   idle, waiting → pinged         the period passed in silence, or `probe` was called
 *   any           → idle, waiting  the period passed and a frame had arrived; `isWaiting` decides which
 *   pinged        → (given up)     the period passed in silence
 */
type Period = "idle" | "waiting" | "pinged";

/** Notices a link that has died without closing. A frame only sets `#heard`, so a busy link sets few timers. */
export class Watchdog {
  readonly #link: WatchedLink;
  #period: Period = "idle";
  /** Whether a frame has arrived in the current period. */
  #heard = false;

  constructor(link: WatchedLink) {
    this.#link = link;
    this.#watch();
  }

  frameArrived(): void {
    this.#heard = true;
  }

  messageSent(): void {
    if (this.#period === "idle" && this.#link.isWaiting()) this.#watch();
  }

  /** Pings now, unless a ping is unanswered already. */
  probe(): void {
    if (this.#period === "pinged" && !this.#heard) return;
    this.#begin("pinged", QUIET_MS.waiting * 1.5);
    this.#link.ping();
  }

  #watch(): void {
    if (this.#link.isWaiting()) this.#begin("waiting", QUIET_MS.waiting);
    else this.#begin("idle", this.#link.isShared ? QUIET_MS.shared : QUIET_MS.idle);
  }

  #begin(period: Period, ms: number): void {
    this.#period = period;
    this.#heard = false;
    const end = (): void => {
      if (this.#heard) this.#watch();
      else if (period === "pinged") this.#link.giveUp();
      else this.probe();
    };
    this.#link.setTimer(ms, end, period === "pinged");
  }
}
