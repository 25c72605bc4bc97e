import type { Clock } from "../../../shared/clock.ts";
import { idOf } from "../../../shared/define/refs.ts";
import { randomId } from "../../../shared/ids.ts";
import type { CommandResult } from "../commands/request.ts";
import type { Job } from "../commit/job-queue.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import {
  firingTimeOf,
  madeAtOf,
  NO_RETRY,
  type DeliveryTables,
  type Failure,
  type StoredReminder,
} from "../entity/delivery-tables.ts";
import { serverLimits } from "../support/limits.ts";
import type { Log } from "../support/log.ts";
import type { Meter } from "../support/meter.ts";
import { attemptsFor, briefly, delayAfter, failureOf, mayPass, nextRetry, waitOf } from "./back-off.ts";
import { failureOfResult, type OrderRunner } from "./order-runner.ts";

export interface ReminderParts {
  readonly orders: OrderRunner;
  readonly clock: Clock;
  readonly log: Log;
  readonly meter: Meter;
}

/** How long a firing waits when the entity's queue or outbox is full. */
const NO_ROOM_MS = 1000;

/** The firing after `now`. Periods that passed while no server ran are skipped, not made up for. */
function following(reminder: StoredReminder, now: number): StoredReminder | undefined {
  const { dueAt, every, wait } = reminder;
  if (!every) return undefined;
  const next = dueAt + (Math.floor((now - dueAt) / every) + 1) * every;
  return {
    ...reminder,
    dueAt: next,
    wait: wait === undefined ? wait : every,
    ...NO_RETRY,
  };
}

/**
 * Notes whether a firing of a repeating reminder was lost to a fault. One that keeps failing fires less often
 * until it succeeds, or a period of 100 ms would leave 864,000 dead letters a day.
 */
export function noteFiring({ reminders }: DeliveryTables, name: string, failed: boolean, now: number): void {
  const reminder = reminders.rows.get(name);
  if (!reminder || !(failed || reminder.failures)) return;
  const failures = failed ? (reminder.failures ?? 0) + 1 : 0;
  const retryAt = failures >= serverLimits.retries.attempts ? now + delayAfter(failures) : reminder.retryAt;
  reminders.set(name, { ...reminder, failures: failures || undefined, retryAt });
}

/**
 * Fires a loaded entity's reminders. A command on the entity itself runs in the write that uses the firing up.
 * Any other firing, and one that fails, moves into the outbox in that write, and goes on as a message does.
 */
export class ReminderTimer implements Job {
  readonly #parts: ReminderParts;
  readonly #live: LiveEntity;
  #armedFor: number | undefined;
  #cancel: (() => void) | undefined;
  #stopped = false;

  constructor(parts: ReminderParts, live: LiveEntity) {
    this.#parts = parts;
    this.#live = live;
    // The first turn corrects what a wrong clock has set, however far off that is.
    if (this.#misdated(parts.clock.now()).length > 0) queueMicrotask(() => live.jobs.add(this));
  }

  arm(notBefore = 0): void {
    const { clock } = this.#parts;
    const { data, jobs } = this.#live;
    const [, reminder] = (!this.#stopped && data.deliveries.nextReminder()) || [];
    const time = reminder && firingTimeOf(reminder);
    if (time === this.#armedFor) return;
    this.#cancel?.();
    this.#armedFor = time;
    if (time !== undefined)
      this.#cancel = clock.after(Math.max(time - clock.now(), notBefore), () => jobs.add(this));
  }

  /** What comes due from now on waits in the store for the entity's next load. */
  stop(): void {
    this.#stopped = true;
    this.#cancel?.();
  }

  run(): void | Promise<void> {
    const { deliveries, id } = this.#live.data;
    const now = this.#parts.clock.now();
    this.#cancel?.();
    this.#armedFor = undefined;
    this.#followClock(now);
    const [name, reminder] = deliveries.nextReminder() ?? [];
    if (!reminder || firingTimeOf(reminder) > now) return this.arm();
    if (idOf(reminder.order) === id) return this.#fireHere(name!, reminder, now);
    try {
      deliveries.check({ outgoing: [reminder], reminders: [] });
      this.#moveToOutbox(name!, reminder, now);
    } catch {
      // The outbox is full. The reminder tries again later, and holds up no other meanwhile.
      deliveries.reminders.set(name!, { ...reminder, retryAt: now + NO_ROOM_MS });
    }
    this.#live.record({}, true);
  }

  fail(): void {
    this.#armedFor = NaN;
    this.arm(NO_ROOM_MS);
  }

  #fireHere(name: string, reminder: StoredReminder, now: number): void | Promise<void> {
    const live = this.#live;
    const { deliveries } = live.data;
    // The command may replace or cancel its own reminder, and so may another entity's while it waits.
    const isStillDue = (): boolean => deliveries.reminders.rows.get(name) === reminder;
    const settle = (result: CommandResult): boolean => {
      if (!isStillDue()) return true;
      if (result.status === "confirmed") {
        deliveries.reminders.set(name, following(reminder, now));
        noteFiring(deliveries, name, false, now);
      } else if (mayPass(result)) this.#retry(name, reminder, result.error);
      else this.#moveToOutbox(name, reminder, now, failureOfResult(result));
      return true;
    };
    const id = `${reminder.dueAt} ${name}`;
    const source = { kind: "reminder", name } as const;
    return this.#parts.orders
      .run(live, reminder.order, { id, source, isStillDue, settle }, { madeAt: madeAtOf(reminder) })
      ?.catch((error: unknown) =>
        live.locked(() => {
          if (isStillDue()) this.#retry(name, reminder, error);
          live.record({}, true);
        }),
      );
  }

  #retry(name: string, reminder: StoredReminder, error: unknown): void {
    const { clock, log, meter } = this.#parts;
    const { deliveries, id: entity } = this.#live.data;
    const failure = failureOf(error, { certain: true });
    const retry = nextRetry(reminder, attemptsFor(failure), clock.now());
    if (!retry) return this.#moveToOutbox(name, reminder, clock.now(), failure);
    deliveries.reminders.set(name, { ...reminder, ...retry, lastError: briefly(failure) });
    meter.retry?.("reminder");
    log.warn({ err: error, entity, reminder: name, ...retry }, "A reminder failed, and will be tried again");
  }

  #moveToOutbox(name: string, reminder: StoredReminder, now: number, failure?: Failure): void {
    const { deliveries } = this.#live.data;
    const { order, onFail, every } = reminder;
    deliveries.post(
      [{ order, onFail, reminder: name, repeats: every !== undefined, failure, madeAt: madeAtOf(reminder) }],
      now,
      randomId(),
    );
    deliveries.reminders.set(name, following(reminder, now));
  }

  /** The reminders that are further off than they were ever set to be, because a clock was ahead. */
  #misdated(now: number): [string, StoredReminder][] {
    return [...this.#live.data.deliveries.reminders.rows].filter(
      ([, reminder]) =>
        reminder.dueAt > now + (reminder.wait ?? Infinity) + serverLimits.clockSkewMs ||
        (reminder.retryAt ?? now) > now + waitOf(reminder, now),
    );
  }

  #followClock(now: number): void {
    const live = this.#live;
    const misdated = this.#misdated(now);
    if (misdated.length === 0) return;
    for (const [name, reminder] of misdated) {
      const dueAt = Math.min(reminder.dueAt, now + (reminder.wait ?? Infinity));
      live.data.deliveries.reminders.set(name, { ...reminder, dueAt, retryAt: undefined });
    }
    this.#parts.log.warn(
      { entity: live.data.id, reminders: misdated.map(([name]) => name) },
      "Reminders were set by a clock that was ahead, and are moved back. Check the servers' clocks",
    );
    live.record({}, true);
  }
}
