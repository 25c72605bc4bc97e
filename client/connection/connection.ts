import type { Clock } from "../../shared/clock.ts";
import { fromErrorData, MetaroomError } from "../../shared/errors.ts";
import { isTemporary } from "../../shared/failures.ts";
import { isUpdate, type ClientMessage, type Frame, type Hello, type Update } from "../../shared/protocol.ts";
import type { Auth } from "./auth.ts";
import type { SimulatedNetwork } from "./network.ts";
import type { ServerClock } from "./server-clock.ts";
import type { Link, Transport } from "../transports/transport.ts";

/** What all of a session's connections share. */
export interface Wiring {
  readonly transport: Transport;
  readonly auth: Auth;
  readonly clock: Clock;
  readonly serverClock: ServerClock;
  readonly network: SimulatedNetwork;
}

export interface ConnectionOwner {
  /** Whether a player may be waiting for others there, with nothing to send. */
  readonly isShared?: boolean;
  /** Asked anew for each attempt, after the login. */
  hello(): Hello;
  /** Whether answers are outstanding. */
  isWaiting(): boolean;
  update(update: Update): void;
  /** The link is lost or could not be made; another attempt follows. */
  dropped(reason: unknown): void;
  /** No attempt can succeed. */
  refused(reason: MetaroomError): void;
}

const RETRY_MS = { first: 100, most: 2000 };
/** An attempt gets longer with each one that ran out of time, so a slow link gets through in the end. */
const ATTEMPT_MS = { first: 4000, most: 60_000 };
/** A link that is silent for two of these, the second after a ping, is given up. */
const QUIET_MS = { waiting: 2000, shared: 3000, idle: 25_000 };
const CLOSE_MS = 1000;

/** The cause of a drop in which the server said nothing at all. */
export const SILENCE = "Nothing arrived.";

/** Keeps one subscription's link up: opens it, notices when it has died, and opens it again. */
export class Connection {
  /** True from a link's first update until it is lost. */
  online = false;
  readonly #wiring: Wiring;
  readonly #owner: ConnectionOwner;
  /** Stands for the current attempt and its link. What an older one reports is ignored. */
  #attempt: AbortController | undefined;
  #link: Link | undefined;
  #cancelTimer: (() => void) | undefined;
  #failures = 0;
  #patience = ATTEMPT_MS.first;
  #heard = false;
  #alert = false;
  #pinged = false;
  #closed = false;

  constructor(wiring: Wiring, owner: ConnectionOwner) {
    this.#wiring = wiring;
    this.#owner = owner;
  }

  /** Drops the link, if there is one, and makes a new one now. */
  restart(): void {
    if (this.#closed) return;
    const wasOnline = this.online;
    void this.#release();
    if (wasOnline) this.#owner.dropped(new MetaroomError("UNAVAILABLE", "The connection was dropped."));
    if (!this.#wiring.network.offline && !this.#closed && !this.#attempt) void this.#open();
  }

  send(message: ClientMessage): void {
    const link = this.#link;
    this.#wiring.network.carry(() => link === this.#link && link?.send(message));
    if (this.online && !this.#alert && this.#owner.isWaiting()) this.#watch(false);
  }

  /** Asks for a sign of life now, unless one is asked for already. */
  probe(): void {
    if (!this.online || (this.#pinged && !this.#heard)) return;
    this.#watch(true);
    this.send(["ping"]);
  }

  async close(): Promise<void> {
    this.#closed = true;
    const closing = this.#release();
    if (closing)
      await new Promise<void>(
        (resolve) => void closing.then(resolve).then(this.#wiring.clock.after(CLOSE_MS, resolve)),
      );
  }

  async #open(): Promise<void> {
    const { transport, auth, network } = this.#wiring;
    const attempt = (this.#attempt = new AbortController());
    const { signal } = attempt;
    const ifCurrent = (work: () => void): void => network.carry(() => attempt === this.#attempt && work());
    const listener = {
      frame: (frame: Frame) => ifCurrent(() => this.#receive(frame)),
      closed: () =>
        ifCurrent(() => this.#lose(new MetaroomError("UNAVAILABLE", "The connection was closed."))),
    };
    this.#after(this.#patience + network.latency, () => {
      this.#patience = Math.min(this.#patience * 2, ATTEMPT_MS.most);
      this.#lose(new MetaroomError("UNAVAILABLE", "The server did not answer in time.", { cause: SILENCE }));
    });
    try {
      // Frames wait until the link is in place, since the first one sets off the resend.
      let early: (() => void)[] | undefined = [];
      const gate =
        <Args extends unknown[]>(hear: (...args: Args) => void) =>
        (...args: Args): void =>
          early ? void early.push(() => hear(...args)) : hear(...args);
      const gated = { frame: gate(listener.frame), closed: gate(listener.closed) };
      const link = await auth.withToken(signal, (token) =>
        transport.open(token, this.#owner.hello(), gated, signal),
      );
      if (attempt !== this.#attempt) return void link.close();
      this.#link = link;
      const held = early;
      early = undefined;
      for (const hear of held) hear();
    } catch (error) {
      if (attempt === this.#attempt) this.#lose(error);
    }
  }

  #receive(frame: Frame): void {
    this.#heard = true;
    if ("error" in frame) return this.#lose(fromErrorData(frame.error));
    if (!isUpdate(frame)) return this.#wiring.serverClock.sample(frame.time);
    this.#wiring.serverClock.sample(frame[0]);
    if (!this.online) {
      this.online = true;
      this.#patience = ATTEMPT_MS.first;
      this.#watch(false);
    }
    // A join alone does not count, or a command that ends each link would be resent without pause.
    if (!frame[6]?.welcome || !this.#owner.isWaiting()) this.#failures = 0;
    this.#owner.update(frame);
  }

  #watch(pinged: boolean): void {
    if (this.#link?.neverSilent) return this.#cancelTimer?.();
    this.#alert = pinged || this.#owner.isWaiting();
    this.#pinged = pinged;
    this.#heard = false;
    const quiet = this.#alert ? "waiting" : this.#owner.isShared ? "shared" : "idle";
    this.#after(QUIET_MS[quiet] * (pinged ? 1.5 : 1) + this.#wiring.network.latency, () => {
      if (this.#heard) return this.#watch(false);
      if (pinged)
        return this.#lose(
          new MetaroomError("UNAVAILABLE", "The server has gone silent.", { cause: SILENCE }),
        );
      this.probe();
    });
  }

  #lose(reason: unknown): void {
    void this.#release();
    if (!isTemporary(reason)) {
      this.#closed = true;
      return this.#owner.refused(reason as MetaroomError);
    }
    const delay = Math.min(RETRY_MS.first * 2 ** this.#failures++, RETRY_MS.most);
    // The spread keeps a server's clients from all coming back in the same instant.
    this.#after(delay * (0.5 + Math.random() / 2), () => this.restart());
    this.#owner.dropped(reason);
  }

  #release(): Promise<void> | undefined {
    const link = this.#link;
    const attempt = this.#attempt;
    this.#link = this.#attempt = undefined;
    this.online = false;
    this.#cancelTimer?.();
    if (!link) attempt?.abort();
    return link?.close();
  }

  #after(ms: number, callback: () => void): void {
    this.#cancelTimer?.();
    this.#cancelTimer = this.#wiring.clock.after(ms, callback);
  }
}
