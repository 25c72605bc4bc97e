import { MetaroomError } from "../../../shared/errors.ts";
import { runInternal, startTimers, Triggers } from "../commands/hooks.ts";
import { Courier } from "../delivery/message-receiver.ts";
import { Reminders } from "../delivery/reminder-timer.ts";
import { InitRejection } from "../commands/request.ts";
import type { LiveEntity, Watchers } from "../commit/live-entity.ts";

/** What a loaded entity does by itself, from its hooks on loading to leaving memory when idle. */
export class Activity implements Watchers {
  /** Set once it is on its way out. Resolves when it has left. */
  closing: Promise<void> | undefined;
  readonly #live: LiveEntity;
  readonly #onGone: () => void;
  readonly #triggers: Triggers | undefined;
  #reminders: Reminders | undefined;
  #courier: Courier | undefined;
  #stopTimers: (() => void) | undefined;
  #cancelIdle: (() => void) | undefined;
  #started = false;
  #hadSubscribers = false;
  #idleSince = 0;

  constructor(live: LiveEntity, onGone: () => void) {
    this.#live = live;
    this.#onGone = onGone;
    this.#triggers =
      Object.keys(live.data.entity.options.triggers ?? {}).length > 0 ? new Triggers(live) : undefined;
  }

  async start(): Promise<void> {
    const live = this.#live;
    const { options } = live.data.entity;
    if (!live.exists && options.init) {
      const verdict = await runInternal(live, "init");
      if (!verdict)
        throw new MetaroomError("UNAVAILABLE", `A new ${live.data.type} cannot be set up right now.`);
      const { error, rejected } = verdict;
      if (error)
        throw rejected
          ? new InitRejection(error.code, error.message)
          : new MetaroomError(
              error.code,
              `Setting up a new ${live.data.type} failed. The server's log says why.`,
            );
    }
    if (live.exists && live.data.needsRepair) live.record({}, true);
    if (options.onActivate) await runInternal(live, "onActivate");
    if (live.gone) return;
    this.#started = true;
    this.changed();
    if (live.exists) this.stored();
    this.drained();
  }

  changed(): void {
    const live = this.#live;
    if (!this.#started || !live.exists || this.closing) return;
    this.#triggers?.changed();
    if (this.#reminders || live.data.agenda.reminders.rows.size > 0)
      (this.#reminders ??= new Reminders(live)).arm();
  }

  stored(): void {
    const live = this.#live;
    if (!this.#started || this.closing) return;
    if (!this.#stopTimers && live.data.entity.options.timers) this.#stopTimers = startTimers(live);
    if (live.data.agenda.outbox.rows.size > 0) (this.#courier ??= new Courier(live)).dispatch();
  }

  /** Somebody is about to use the entity. */
  used(): void {
    if (this.#live.publisher.isEmpty) this.#idleSince = this.#live.runtime.clock.now();
  }

  drained(): void {
    const live = this.#live;
    if (!live.publisher.isEmpty) this.#hadSubscribers = true;
    else if (this.#hadSubscribers) this.#checkIdleAfter(0);
    else if (this.#started && !this.#cancelIdle) this.#checkIdleAfter(live.runtime.idleMs);
  }

  gone(): void {
    this.#cancelIdle?.();
    this.#stopTimers?.();
    this.#reminders?.stop();
    this.#courier?.dispatch();
    this.#onGone();
  }

  /** Lets the jobs that wait finish, stores everything and leaves memory. */
  close(): Promise<void> {
    return (this.closing ??= this.#close());
  }

  // An entity leaves with its last subscriber, so that the stored document is the only copy while its
  // player is offline. One that is only called lingers for the next call.
  #checkIdleAfter(ms: number): void {
    const live = this.#live;
    const { clock, idleMs } = live.runtime;
    const linger = ms > 0;
    this.#hadSubscribers = false;
    this.#cancelIdle?.();
    if (this.closing || live.gone) return;
    if (!linger && this.#isIdle()) return void this.close();
    this.#cancelIdle = clock.after(linger ? ms : idleMs, () => {
      this.#cancelIdle = undefined;
      if (!live.publisher.isEmpty) return;
      if (clock.now() - this.#idleSince >= idleMs && this.#isIdle()) void this.close();
      else this.#checkIdleAfter(idleMs);
    });
  }

  #isIdle(): boolean {
    const { jobs, data, exists } = this.#live;
    return jobs.isIdle && (!exists || data.agenda.outbox.rows.size === 0);
  }

  async #close(): Promise<void> {
    const live = this.#live;
    this.#stopTimers?.();
    // A reminder would run after `onDeactivate`, and might wait for the lock of one who waits for this close.
    this.#reminders?.stop();
    // Yields first, so that `closing` is set before anything below can ask for the entity.
    await undefined;
    if (live.exists && live.data.entity.options.onDeactivate) await runInternal(live, "onDeactivate");
    await new Promise<void>((done) => {
      const run = async (): Promise<void> => {
        const unlock = await live.jobs.lock();
        live.data.saveHistory = true;
        await live.flush(live.data.history.unsaved).catch(() => {});
        live.discard();
        unlock();
        done();
      };
      live.jobs.add({ run, fail: () => (live.discard(), done()) });
    });
  }
}
