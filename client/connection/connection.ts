import { fromErrorData, MetaroomError } from "../../shared/errors.ts";
import { isTemporary } from "../../shared/failures.ts";
import {
  isMarked,
  isUpdate,
  type ClientMessage,
  type Ending,
  type Frame,
  type Hello,
  type SignOfLife,
  type Update,
} from "../../shared/protocol.ts";
import type { Link } from "../transports/transport.ts";
import type { ConnectionContext } from "./context.ts";
import { Watchdog } from "./watchdog.ts";

export interface ConnectionOwner {
  /** Whether the player may be waiting for other players, so that silence matters with nothing sent. */
  readonly isShared?: boolean;
  /** Called anew for each attempt, after the login. */
  hello(): Omit<Hello, "protocol">;
  /** Whether answers are outstanding. */
  isWaiting(): boolean;
  update(update: Update): void;
  /** The link is lost or could not be made. Another attempt follows. */
  dropped(reason: unknown): void;
  /** No attempt can succeed, so the connection has closed. */
  refused(reason: MetaroomError): void;
}

const RETRY_MS = { first: 100, most: 2000 };
/** An attempt gets longer with each one that ran out of time, so a slow link gets through in the end. */
const ATTEMPT_MS = { first: 4000, most: 60_000 };
const CLOSE_MS = 1000;

/** The `cause` of a drop in which the server said nothing at all. */
export const SILENCE = "Nothing arrived.";

/**
 *   disconnected             → opening       `restart`, which the retry timer also calls
 *   opening                  → joining       the transport has handed over a link
 *   joining                  → online        the link's first update has arrived
 *   opening, joining, online → disconnected  a temporary failure, or `restart`
 *   any                      → closed        any other failure, or `close`
 *
 * `attempt` identifies one try to connect and its link. Whatever an older attempt reports is ignored.
 */
type State =
  | { readonly kind: "disconnected" | "closed" }
  | { readonly kind: "opening"; readonly attempt: AbortController }
  | { readonly kind: "joining"; readonly attempt: AbortController; readonly link: Link }
  | {
      readonly kind: "online";
      readonly attempt: AbortController;
      readonly link: Link;
      /** A `neverSilent` link has none. */
      readonly watchdog: Watchdog | undefined;
    };

/** Keeps one subscription's link up: opens it, notices when it has died, and opens it again. */
export class Connection {
  /** Set if the server has ended the subscription because the player left by choice. */
  left: MetaroomError | undefined;
  readonly #context: ConnectionContext;
  readonly #owner: ConnectionOwner;
  #state: State = { kind: "disconnected" };
  /** One timer runs at a time: the delay before a retry, the attempt's deadline, or the watchdog's period. */
  #cancelTimer: (() => void) | undefined;
  #failures = 0;
  #attemptMs = ATTEMPT_MS.first;
  /** When the watchdog's unanswered ping left. */
  #pingedAt: number | undefined;
  readonly #stopListening: readonly (() => void)[];

  constructor(context: ConnectionContext, owner: ConnectionOwner) {
    this.#context = context;
    this.#owner = owner;
    this.#stopListening = [
      context.onWake(() => this.#wake()),
      // The server's own pings may be stuck behind the transfer, and it would take this player for gone.
      context.line.events.on("busy", () => this.send(["ping"])),
    ];
  }

  get online(): boolean {
    return this.#state.kind === "online";
  }

  get #link(): Link | undefined {
    return "link" in this.#state ? this.#state.link : undefined;
  }

  /** Drops the link, if there is one, and makes a new one now unless the simulated network is offline. */
  restart(): void {
    const { kind } = this.#state;
    if (kind === "closed") return;
    void this.#disconnect("disconnected");
    if (kind === "online")
      this.#owner.dropped(new MetaroomError("UNAVAILABLE", "The connection was dropped."));
    // `dropped` runs the page's listeners, which may have closed or restarted this connection.
    if (this.#state.kind === "disconnected" && !this.#context.network.offline) void this.#open();
  }

  send(message: ClientMessage): void {
    const link = this.#link;
    this.#context.network.carry(() => link === this.#link && link?.send(message));
    if (this.#state.kind === "online") this.#state.watchdog?.messageSent();
  }

  /** Asks the server for a sign of life. */
  probe(): void {
    if (this.#state.kind !== "online") return;
    if (this.#state.watchdog) this.#state.watchdog.probe();
    else this.send(["ping"]);
  }

  /** Resolves when the server has let go of the link, or after `CLOSE_MS`. */
  async close(): Promise<void> {
    const closing = this.#disconnect("closed");
    if (closing)
      await new Promise<void>(
        (resolve) => void closing.then(resolve).then(this.#context.clock.after(CLOSE_MS, resolve)),
      );
  }

  /** An attempt that has no link yet may be waiting on a network that has gone, so it starts over too. */
  #wake(): void {
    if (this.#link) return this.probe();
    this.#failures = 0;
    this.restart();
  }

  async #open(): Promise<void> {
    const { transport, auth, line, network, identity } = this.#context;
    const attempt = new AbortController();
    const { signal } = attempt;
    this.#state = { kind: "opening", attempt };
    const startedAt = line.clock.now();
    this.#limitAttempt();

    const isCurrent = (): boolean => "attempt" in this.#state && this.#state.attempt === attempt;
    // Frames wait in `early` until the link is handed over, since the first one sets off the resend on that link.
    let early: (() => void)[] | undefined = [];
    const hear = (handle: () => void): void => {
      if (early) early.push(handle);
      else network.carry(() => isCurrent() && handle());
    };
    let hasWaited = false;
    const listener = {
      frame: (frame: Frame) => hear(() => this.#receive(frame)),
      closed: () => hear(() => this.#lose()),
      // A new attempt would go to the back of the server's queue.
      waiting: () => {
        hasWaited = true;
        if (isCurrent() && line.clock.now() - startedAt < ATTEMPT_MS.most) this.#limitAttempt();
      },
    };
    try {
      const link = await auth.withToken(signal, (token) =>
        transport.open(token, { ...identity, ...this.#owner.hello() }, listener, signal),
      );
      if (!isCurrent()) return void link.close();
      this.#state = { kind: "joining", attempt, link };
      if (!hasWaited) line.answered(startedAt);
      this.#limitAttempt();
      const waiting = early;
      early = undefined;
      for (const handle of waiting) hear(handle);
    } catch (error) {
      if (isCurrent()) this.#fail(error);
    }
  }

  #limitAttempt(): void {
    const { line, network } = this.#context;
    const giveUp = (): void => {
      this.#attemptMs = Math.min(this.#attemptMs * 2, ATTEMPT_MS.most);
      this.#fail(new MetaroomError("UNAVAILABLE", "The server did not answer in time.", { cause: SILENCE }));
    };
    this.#setTimer(line.afterSilence(this.#attemptMs + network.latency, giveUp));
  }

  #receive(frame: Frame): void {
    const { line, serverClock } = this.#context;
    const state = this.#state;
    if (state.kind === "online") state.watchdog?.frameArrived();
    if (!isUpdate(frame)) {
      // It may be any JSON, since a gateway can put in messages of its own.
      const { time, error, left } = { ...frame } as { time?: unknown } & Partial<Ending>;
      if (isMarked(frame)) {
        if (left) this.left = new MetaroomError("CLOSED", left);
        return this.#fail(fromErrorData(error!));
      }
      return typeof time === "number" && !error ? this.#hearSign(frame as SignOfLife) : this.#lose();
    }
    serverClock.sample(frame[0], line.isBusy);
    if (state.kind === "joining") {
      this.#cancelTimer?.();
      this.#attemptMs = ATTEMPT_MS.first;
      this.#state = {
        ...state,
        kind: "online",
        watchdog: state.link.neverSilent ? undefined : this.#watch(),
      };
      // The time in a state that was long on its way is old.
      if (line.isBusy) this.send(["ping"]);
    }
    // A welcome alone does not reset the retry delay, or a command that ends each link would be resent without pause.
    if (!frame[6]?.welcome || !this.#owner.isWaiting()) this.#failures = 0;
    this.#owner.update(frame);
  }

  #hearSign({ time, receiving }: SignOfLife): void {
    const { line, network, serverClock } = this.#context;
    if (receiving) line.moved();
    else if (this.#pingedAt !== undefined && !line.isBusy) line.answered(this.#pingedAt + network.latency);
    this.#pingedAt = undefined;
    serverClock.sample(time, line.isBusy);
  }

  #watch(): Watchdog {
    const { clock, line, network } = this.#context;
    return new Watchdog({
      isShared: this.#owner.isShared,
      isWaiting: () => this.#owner.isWaiting(),
      setTimer: (given, callback, isDeadline) => {
        const ms = given + network.latency;
        this.#setTimer(isDeadline ? line.afterSilence(ms, callback, 2) : clock.after(ms, callback));
      },
      ping: () => {
        this.#pingedAt = clock.now();
        this.send(["ping"]);
      },
      giveUp: () =>
        this.#fail(new MetaroomError("UNAVAILABLE", "The server has gone silent.", { cause: SILENCE })),
    });
  }

  #lose(): void {
    this.#fail(new MetaroomError("UNAVAILABLE", "The connection was closed."));
  }

  #fail(reason: unknown): void {
    if (!isTemporary(reason)) {
      void this.#disconnect("closed");
      return this.#owner.refused(reason as MetaroomError);
    }
    void this.#disconnect("disconnected");
    const delay = Math.min(RETRY_MS.first * 2 ** this.#failures++, RETRY_MS.most);
    // The spread keeps a server's clients from all coming back in the same instant.
    this.#setTimer(this.#context.clock.after(delay * (0.5 + Math.random() / 2), () => this.restart()));
    this.#owner.dropped(reason);
  }

  /** Gives up the current attempt. If that has a link, returns the promise of its `close`. */
  #disconnect(kind: "disconnected" | "closed"): Promise<void> | undefined {
    const previous = this.#state;
    this.#state = { kind };
    this.#pingedAt = undefined;
    if (kind === "closed") for (const stop of this.#stopListening) stop();
    this.#cancelTimer?.();
    if (previous.kind === "opening") previous.attempt.abort();
    return "link" in previous ? previous.link.close() : undefined;
  }

  /** Takes a new timer by the function that cancels it. */
  #setTimer(cancel: () => void): void {
    this.#cancelTimer?.();
    this.#cancelTimer = cancel;
  }
}
