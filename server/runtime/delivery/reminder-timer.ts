import type { Clock } from "../../../shared/clock.ts";
import { idOf } from "../../../shared/define/refs.ts";
import type { Reminder } from "../../../shared/execute/types.ts";
import { randomId } from "../../../shared/ids.ts";
import type { Job } from "../commit/job-queue.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import type { CommandRunner } from "../commands/runner.ts";

export interface ReminderParts {
  readonly runner: CommandRunner;
  readonly clock: Clock;
}

const RETRY_MS = 1000;

/** The firing after `now`. Periods that passed while no server ran are skipped, not made up for. */
function following(reminder: Reminder, now: number): Reminder | undefined {
  const { dueAt, every } = reminder;
  return every ? { ...reminder, dueAt: dueAt + (Math.floor((now - dueAt) / every) + 1) * every } : undefined;
}

/** Fires a loaded entity's reminders. A firing and the note that it has fired are one write. */
export class ReminderTimer implements Job {
  readonly #parts: ReminderParts;
  readonly #live: LiveEntity;
  #armedFor: number | undefined;
  #cancel: (() => void) | undefined;
  #stopped = false;

  constructor(parts: ReminderParts, live: LiveEntity) {
    this.#parts = parts;
    this.#live = live;
  }

  arm(notBefore = 0): void {
    const { clock } = this.#parts;
    const { data, jobs } = this.#live;
    const dueAt = this.#stopped ? undefined : data.deliveries.nextReminder()?.[1].dueAt;
    if (dueAt === this.#armedFor) return;
    this.#cancel?.();
    this.#armedFor = dueAt;
    if (dueAt !== undefined)
      this.#cancel = clock.after(Math.max(dueAt - clock.now(), notBefore), () => jobs.add(this));
  }

  /** What comes due from now on waits in the store for the entity's next load. */
  stop(): void {
    this.#stopped = true;
    this.#cancel?.();
  }

  run(): void | Promise<void> {
    const live = this.#live;
    const { deliveries, id } = live.data;
    const now = this.#parts.clock.now();
    const [name, reminder] = deliveries.nextReminder() ?? [];
    this.#cancel?.();
    this.#armedFor = undefined;
    if (!reminder || reminder.dueAt > now) return this.arm();
    const isStillDue = (): boolean => deliveries.reminders.rows.get(name!) === reminder;
    const settle = (): boolean => {
      // The command may have replaced or cancelled its own reminder.
      if (isStillDue()) deliveries.reminders.set(name!, following(reminder, now));
      return true;
    };
    const { order } = reminder;
    if (idOf(order) === id)
      return this.#parts.runner.run(live, {
        command: order.name,
        args: order.args,
        playerId: order.by,
        isStillDue,
        settle,
      });
    try {
      deliveries.check({ messages: [order], reminders: [] });
    } catch {
      // The outbox is full. The reminder tries again later, and holds up no other meanwhile.
      deliveries.reminders.set(name!, following(reminder, now) ?? { ...reminder, dueAt: now + RETRY_MS });
      return live.record({}, true);
    }
    deliveries.post([order], now, randomId());
    live.record({}, settle());
  }

  fail(): void {
    this.#armedFor = NaN;
    this.arm(RETRY_MS);
  }
}
