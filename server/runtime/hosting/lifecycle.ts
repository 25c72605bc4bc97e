import type { Clock } from "../../../shared/clock.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import { refusesCommands } from "../../../shared/failures.ts";
import type { Hooks } from "../commands/hooks.ts";
import type { Incidents } from "../commands/incidents.ts";
import type { CommandRunner } from "../commands/runner.ts";
import { Triggers } from "../commands/triggers.ts";
import { LiveEntity, type EntityListener, type LiveEntityParts } from "../commit/live-entity.ts";
import { waitOf } from "../delivery/back-off.ts";
import { Dispatcher, type DispatcherParts } from "../delivery/dispatcher.ts";
import { InitRejection } from "../delivery/message-receiver.ts";
import { ReminderTimer, type ReminderParts } from "../delivery/reminder-timer.ts";
import type { EntityData } from "../entity/entity-data.ts";

export interface LifecycleParts {
  readonly live: LiveEntityParts;
  readonly dispatcher: DispatcherParts;
  readonly reminders: ReminderParts;
  readonly runner: CommandRunner;
  readonly hooks: Hooks;
  readonly clock: Clock;
  readonly incidents: Incidents;
  /** How long an entity that has no subscriber stays loaded after a call. */
  readonly idleMs: number;
}

/**
 * - `starting` → `active` once `init` and `onActivate` have run. Timers, triggers, reminders and the outbox
 *   work only while it is active.
 * - `active` → `closing` when it has become idle or the server stops. `left` resolves when it has left memory.
 */
type Phase =
  { readonly name: "starting" | "active" } | { readonly name: "closing"; readonly left: Promise<void> };

const STARTING: Phase = { name: "starting" };
const ACTIVE: Phase = { name: "active" };

/** Colyseus holds a seat this long for its socket. */
const SEAT_MS = 15_000;

/** What a loaded entity does by itself, from its hooks on loading to leaving memory when idle. */
export class Lifecycle implements EntityListener {
  readonly live: LiveEntity;
  readonly #parts: LifecycleParts;
  readonly #onGone: (id: string) => void;
  readonly #triggers: Triggers | undefined;
  #phase = STARTING;
  #reminders: ReminderTimer | undefined;
  #dispatcher: Dispatcher | undefined;
  #stopTimers: (() => void) | undefined;
  #cancelIdle: (() => void) | undefined;
  /** The clients that have a seat and have not joined yet, each with the time at which its seat lapses. */
  #expected: Map<string, number> | undefined;
  #hadSubscribers = false;
  #idleSince = 0;

  constructor(parts: LifecycleParts, data: EntityData, onGone: (id: string) => void) {
    this.#parts = parts;
    this.#onGone = onGone;
    this.live = new LiveEntity(parts.live, data, this);
    const hasTriggers = Object.keys(data.entity.options.triggers ?? {}).length > 0;
    this.#triggers = hasTriggers ? new Triggers(this.live, parts.runner, parts.incidents) : undefined;
  }

  /** While the entity is on its way out, a promise that resolves when it has left. */
  get closing(): Promise<void> | undefined {
    return this.#phase.name === "closing" ? this.#phase.left : undefined;
  }

  async start(): Promise<void> {
    const { live } = this;
    const { options } = live.data.entity;
    if (!live.exists && options.init) await this.#init();
    if (live.exists && live.data.needsRepair) live.record({}, true);
    if (options.onActivate) await this.#parts.hooks.run(live, "onActivate");
    if (live.gone || this.closing) return;
    this.#phase = ACTIVE;
    this.changed();
    if (live.exists) this.stored();
    this.drained();
  }

  changed(): void {
    const { live } = this;
    if (this.#phase !== ACTIVE || !live.exists) return;
    this.#triggers?.changed();
    if (this.#reminders || live.data.deliveries.reminders.rows.size > 0)
      (this.#reminders ??= new ReminderTimer(this.#parts.reminders, live)).arm();
  }

  stored(): void {
    const { live } = this;
    if (this.#phase !== ACTIVE) return;
    // A subscriber that has seen no change for an hour would take the expired rows for newer than its next command.
    if (live.data.clients.takeExpired()) live.publisher.announce({}, live.confirmed, this.#parts.clock.now());
    if (live.data.entity.options.timers) this.#stopTimers ??= this.#parts.hooks.startTimers(live);
    if (live.data.deliveries.outbox.rows.size > 0)
      (this.#dispatcher ??= new Dispatcher(this.#parts.dispatcher, live)).dispatch();
  }

  /** Somebody is about to use the entity. */
  used(): void {
    if (this.live.publisher.isEmpty) this.#idleSince = this.#parts.clock.now();
  }

  /** Keeps the entity loaded for a client that has been given a seat, however long its socket takes. */
  expectJoin(client: string): void {
    this.#dropLapsedSeats();
    const expected = (this.#expected ??= new Map());
    expected.delete(client);
    expected.set(client, this.#parts.clock.now() + SEAT_MS);
  }

  joined(client: string): void {
    if (this.#expected?.delete(client) && this.#expected.size === 0) this.#expected = undefined;
  }

  // An entity leaves with its last subscriber, so that the stored document is the only copy while its
  // player is offline. One that is only called stays for `idleMs`, in case another call follows.
  drained(): void {
    if (!this.live.publisher.isEmpty) return void (this.#hadSubscribers = true);
    const hasLostLastSubscriber = this.#hadSubscribers;
    this.#hadSubscribers = false;
    if (this.closing || this.live.gone) return;
    if (hasLostLastSubscriber && this.#isIdle()) void this.close();
    else if (hasLostLastSubscriber || (this.#phase === ACTIVE && !this.#cancelIdle)) this.#closeWhenIdle();
  }

  gone(): void {
    this.#cancelIdle?.();
    this.#stopTimers?.();
    this.#reminders?.stop();
    this.#dispatcher?.stop(this.live.gone!);
    this.#onGone(this.live.data.id);
  }

  /** Lets the jobs that wait finish, stores everything and leaves memory. */
  close(): Promise<void> {
    if (this.#phase.name === "closing") return this.#phase.left;
    const left = this.#close();
    this.#phase = { name: "closing", left };
    return left;
  }

  /** Leaves memory now, without waiting for `idleMs`, unless something else is using the entity. */
  closeIfIdle(): Promise<void> | undefined {
    return !this.live.gone && this.live.publisher.isEmpty && this.#isIdle() ? this.close() : undefined;
  }

  async #init(): Promise<void> {
    const { type } = this.live.data;
    const result = await this.#parts.hooks.run(this.live, "init");
    if (!result) throw new MetaroomError("UNAVAILABLE", `A new ${type} cannot be set up right now.`);
    const { status, error } = result;
    if (status === "rejected") throw new InitRejection(error.code, error.message);
    if (!error) return;
    // A fault must not pass for the access rule's refusal, which makes a client give up its stored commands.
    const code = refusesCommands(error) ? "COMMAND_FAILED" : error.code;
    throw new MetaroomError(code, `Setting up a new ${type} failed. The server's log says why.`);
  }

  #closeWhenIdle(): void {
    const { clock, idleMs } = this.#parts;
    this.#cancelIdle?.();
    this.#cancelIdle = clock.after(idleMs, () => {
      this.#cancelIdle = undefined;
      if (!this.live.publisher.isEmpty || this.closing) return;
      if (clock.now() - this.#idleSince >= idleMs && this.#isIdle()) void this.close();
      else this.#closeWhenIdle();
    });
  }

  #isIdle(): boolean {
    const { jobs, data, exists } = this.live;
    this.#dropLapsedSeats();
    if (!jobs.isIdle || this.#expected?.size) return false;
    // A delivery that waits for its next attempt can do so in the store, which wakes the entity for it.
    const now = this.#parts.clock.now();
    return !exists || [...data.deliveries.heads().values()].every((head) => waitOf(head, now) > 0);
  }

  #dropLapsedSeats(): void {
    for (const [client, until] of this.#expected ?? []) {
      if (until > this.#parts.clock.now()) return;
      this.#expected!.delete(client);
    }
  }

  async #close(): Promise<void> {
    const { live } = this;
    this.#stopTimers?.();
    // A reminder would run after `onDeactivate`, and might wait for the lock of one who waits for this close.
    this.#reminders?.stop();
    // Yields first, so that the phase is `closing` before anything below can ask for the entity.
    await undefined;
    if (live.exists && live.data.entity.options.onDeactivate)
      await this.#parts.hooks.run(live, "onDeactivate");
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
