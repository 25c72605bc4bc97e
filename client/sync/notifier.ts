import { Emitter } from "../../shared/emitter.ts";
import type { MetaroomError } from "../../shared/errors.ts";
import type { GameEvent } from "../../shared/execute/types.ts";
import { unpack } from "../../shared/value.ts";
import type { Call } from "../prediction/call.ts";
import type { EntityCopy } from "../prediction/entity-copy.ts";

/**
 * Where a session stands. At `"outdated"` the server's rules have changed too much for this page, which should offer
 * to reload.
 */
export type Status = "online" | "offline" | "outdated" | "closed";

/** The events of `session.on`, each with the arguments of its listener. */
export interface SessionEvents<Config = unknown> {
  /** The session has gone online or offline, or has ended. */
  status: [status: Status];
  /** The number of commands that wait for their answers. */
  pending: [count: number];
  /** A failed command that nobody awaited, or the end of a subscription. */
  error: [error: MetaroomError];
  /** The game's config has changed, as when an operator publishes another. */
  config: [config: Config];
  /** The server runs other rules now. Commands still work, and wait for the server until the page reloads. */
  rulesChanged: [];
}

/** Tells the page what has happened. Its callbacks are queued during a batch, and run when the batch ends. */
export class Notifier {
  readonly events = new Emitter<SessionEvents>();
  #queue: (() => void)[] = [];
  #isRunning = false;

  get queueLength(): number {
    return this.#queue.length;
  }

  /** Within a batch: queues a callback, which runs after the listeners of state and status. */
  later(callback: () => void): void {
    this.#queue.push(callback);
  }

  /** Within a batch: takes back the callbacks that were queued since `queueLength` was `position`. */
  takeFrom(position: number): (() => void)[] {
    return this.#queue.splice(position);
  }

  /** Within a batch: queues one of an entity's events. */
  raise(copy: EntityCopy, { name, payload }: GameEvent): void {
    this.later(() => copy.events.emit(name, unpack(payload)));
  }

  /** Within a batch: queues the failure of a call. If nobody awaits the call, the `error` event gets it. */
  reject(call: Call, error: MetaroomError): void {
    this.later(() => call.reject(error, () => this.#emitError(error)));
  }

  /** Tells the page of an error that belongs to no call. It needs no batch. */
  report(error: MetaroomError): void {
    queueMicrotask(() => this.#emitError(error));
  }

  /** Ends a batch: puts `listeners` into the queue at `position`, and runs the queue. */
  run(position: number, listeners: readonly (() => void)[]): void {
    if (listeners.length > 0) this.#queue.splice(position, 0, ...listeners);
    // A listener that calls a command starts a batch of its own. The loop that is running reaches its callbacks too.
    if (this.#isRunning || this.#queue.length === 0) return;
    this.#isRunning = true;
    for (const callback of this.#queue) callback();
    this.#queue = [];
    this.#isRunning = false;
  }

  #emitError(error: MetaroomError): void {
    if (this.events.has("error")) this.events.emit("error", error);
    else if (error.code !== "CLOSED") console.warn(`Metaroom: ${error.code}: ${error.message}`);
  }
}
