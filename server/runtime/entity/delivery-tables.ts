/** An entity's reminders, the messages it has yet to deliver, and those it has received. */
import type { Address } from "../../../shared/define/refs.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import type { Effect, Order, Reminder } from "../../../shared/execute/types.ts";
import type { Json } from "../../../shared/value.ts";
import type { EntityDocument } from "../../stores/store.ts";
import { serverLimits } from "../support/limits.ts";
import { Table, type RowFormat } from "./table.ts";

export interface Message {
  /** Its place in the sender's order. */
  readonly number: number;
  readonly sentAt: number;
  readonly order: Order;
}

export interface Receipt extends Address {
  readonly sentAt: number;
}

type Stored<Row> = Omit<Row, "order"> & { order: Order & { args?: string } };

/** How long a sender has to deliver a message before any process may wake it to try again. */
const DELIVERY_GRACE = 2000;

const orderSize = ({ name, args }: Order): number => 300 + name.length + (JSON.stringify(args)?.length ?? 0);

// Arguments are stored as JSON text, since they may have any keys.
function withOrder<Row extends { readonly order: Order }>(field: string): RowFormat<Row> {
  return {
    field,
    encode: ({ order: { args, ...order }, ...row }) =>
      ({ ...row, order: args === undefined ? order : { ...order, args: JSON.stringify(args) } }) as Json,
    decode: ({ order: { args, ...order }, ...row }: Stored<Row>) =>
      ({
        ...row,
        order: args === undefined ? order : { ...order, args: JSON.parse(args) },
      }) as unknown as Row,
    size: (row) => orderSize(row.order),
  };
}

const REMINDERS = withOrder<Reminder>("reminders");
const OUTBOX = withOrder<Message>("outbox");
const INBOX: RowFormat<Receipt> = {
  field: "inbox",
  encode: (row) => ({ ...row }),
  decode: (row) => row,
  size: () => 200,
};

function checkRoom(
  what: string,
  table: Table<unknown>,
  added: readonly Order[],
  rows: number,
  limit: number,
): void {
  const size = added.reduce((sum, order) => sum + orderSize(order), table.size);
  if (table.rows.size + rows <= limit && size <= serverLimits.tableSize) return;
  throw new MetaroomError(
    "LIMIT_EXCEEDED",
    `An entity holds ${limit} ${what} of ${serverLimits.tableSize} characters in all at most.`,
  );
}

export class DeliveryTables {
  readonly reminders: Table<Reminder>;
  readonly outbox: Table<Message>;
  readonly inbox: Table<Receipt>;
  /** The latest `sentAt` of any receipt that was dropped. */
  inboxFloor: number;

  constructor(document: Partial<EntityDocument>) {
    this.reminders = new Table(REMINDERS, document.reminders);
    this.outbox = new Table(OUTBOX, document.outbox);
    this.inbox = new Table(INBOX, document.inbox);
    this.inboxFloor = Number(document.inboxFloor ?? 0);
  }

  /** Throws unless the effect's reminders and messages fit. */
  check({ reminders, messages }: Pick<Effect, "reminders" | "messages">): void {
    if (messages.length > 0)
      checkRoom("undelivered messages", this.outbox, messages, messages.length, serverLimits.outbox);
    const set = reminders.filter(([, reminder]) => reminder);
    if (set.length === 0) return;
    const rows = new Set(set.map(([name]) => name).filter((name) => !this.reminders.rows.has(name))).size;
    checkRoom(
      "reminders",
      this.reminders,
      set.map(([, reminder]) => reminder!.order),
      rows,
      serverLimits.reminders,
    );
  }

  /** `stamp` is unique to this call, and names the messages. */
  post(orders: readonly Order[], sentAt: number, stamp: string): void {
    let number = Math.max(0, ...Array.from(this.outbox.rows.values(), (message) => message.number));
    orders.forEach((order, index) =>
      this.outbox.set(`${stamp}-${index}`, { number: ++number, sentAt, order }),
    );
  }

  nextReminder(): readonly [name: string, reminder: Reminder] | undefined {
    let next: [string, Reminder] | undefined;
    for (const entry of this.reminders.rows) if (!next || entry[1].dueAt < next[1].dueAt) next = entry;
    return next;
  }

  wakeAt(): number | undefined {
    if (this.reminders.size + this.outbox.size === 0) return undefined;
    let earliest = this.nextReminder()?.[1].dueAt ?? Infinity;
    for (const { sentAt } of this.outbox.rows.values())
      earliest = Math.min(earliest, sentAt + DELIVERY_GRACE);
    return earliest === Infinity ? undefined : earliest;
  }
}
