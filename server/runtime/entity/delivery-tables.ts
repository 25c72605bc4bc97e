/** An entity's work for later: its reminders, its outbox of messages and actions, and its receipts. */
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { MetaroomError, type ErrorData } from "../../../shared/errors.ts";
import type { Effect, Outgoing, Reminder } from "../../../shared/execute/types.ts";
import type { Json } from "../../../shared/value.ts";
import type { EntityDocument } from "../../stores/store.ts";
import { serverLimits } from "../support/limits.ts";
import { Table, type RowFormat } from "./table.ts";

/** Work whose last attempt failed, and that will be tried again. */
export interface Retry {
  /** How many attempts have failed. */
  readonly attempts?: number | undefined;
  readonly retryAt?: number | undefined;
  /** What the last attempt met, for an operator to read. */
  readonly lastError?: ErrorData | undefined;
}

/** Spread over work that is no longer waiting for another attempt. */
export const NO_RETRY: Retry = { attempts: undefined, retryAt: undefined, lastError: undefined };

/** Why a delivery was given up. */
export interface Failure extends ErrorData {
  /** It is known that the command has not run and never will. Otherwise its receiver has yet to say so. */
  readonly certain?: boolean;
  /** The receiver was asked whether it has run, and gave no answer. It is not asked again. */
  readonly unanswered?: boolean;
  /** The receiver's rules called `reject`, so this is the game's own answer and no fault. */
  readonly rejected?: boolean;
  /** It is addressed to a player who has been erased, or has the rights of one. */
  readonly erased?: boolean;
  /** It has the rights of a player who is banned until this time. Its dead letter runs again by itself then. */
  readonly bannedUntil?: number;
}

/**
 * A row of the outbox. It is pending until it is done and removed, or until it gets a `failure`. A failed
 * one is then replaced by its `onFail` command, or moved into a dead letter.
 */
export type Delivery = Outgoing &
  Retry & {
    /** Its place in the sender's order. */
    readonly number: number;
    readonly sentAt: number;
    /** When the command ran that this goes back to, if that was before `sentAt`. See `madeAtOf`. */
    readonly madeAt?: number;
    /** The name of the reminder whose firing this is. */
    readonly reminder?: string;
    /** The name of the action whose `onDone` or `onFail` this is. */
    readonly answers?: string | undefined;
    /** That reminder fires again and again. */
    readonly repeats?: boolean;
    readonly failure?: Failure | undefined;
    /** Within a dead letter: the entity that sent it. */
    readonly from?: Address | undefined;
    /** Within a dead letter: how often an operator has run it again. */
    readonly round?: number;
    /** Within a dead letter: when it was last put aside. It stays so until an operator acts, or a ban ends. */
    readonly keptAt?: number | undefined;
  };

export type OutboxRow = readonly [id: string, delivery: Delivery];

export interface StoredReminder extends Reminder, Retry {
  /** When it was set. Earlier releases did not store that. */
  readonly setAt?: number;
  /** How many firings in a row have failed for good. */
  readonly failures?: number | undefined;
}

/** Says that the message of this id, from the entity at this address, has been applied or refused. */
export interface Receipt extends Address {
  readonly sentAt: number;
  /** Present if it was refused. */
  readonly failure?: Failure | undefined;
  readonly round?: number | undefined;
}

/** How long a sender has to deliver a message before any process may wake it to try again. */
const DELIVERY_GRACE = 2000;

/** The members of a row that have arguments. */
const CALLS = ["order", "action", "onDone", "onFail"] as const;
type Calls = { readonly [Name in (typeof CALLS)[number]]?: { readonly args?: Json } | undefined };

function sizeOf(row: Calls): number {
  let size = 0;
  for (const name of CALLS) if (row[name]) size += 350 + (JSON.stringify(row[name].args)?.length ?? 0);
  return size;
}

/** A copy without undefined members, in which `convert` has replaced the arguments of each call. */
function convertRow(row: object, convert: (args: never) => unknown): never {
  const copy = Object.fromEntries(Object.entries(row).filter(([, value]) => value !== undefined));
  for (const name of CALLS)
    if (copy[name]?.args !== undefined)
      copy[name] = { ...copy[name], args: convert(copy[name].args as never) };
  return copy as never;
}

// Arguments are stored as JSON text, since they may have keys that a store cannot hold.
function formatOf<Row extends object>(field: string, size: (row: Row) => number): RowFormat<Row> {
  return {
    field,
    size,
    encode: (row) => convertRow(row, JSON.stringify),
    decode: (row) => convertRow(row, JSON.parse),
  };
}

const REMINDERS = formatOf<StoredReminder>("reminders", sizeOf);
const OUTBOX = formatOf<Delivery>("outbox", sizeOf);
const INBOX = formatOf<Receipt>("inbox", () => 200);

function checkRoom(
  what: string,
  table: Table<unknown>,
  added: readonly Calls[],
  rows: number,
  limit: number,
): void {
  const size = added.reduce((sum, row) => sum + sizeOf(row), table.size);
  if (table.rows.size + rows <= limit && size <= serverLimits.tableSize) return;
  throw new MetaroomError(
    "LIMIT_EXCEEDED",
    `An entity holds ${limit} ${what} of ${serverLimits.tableSize} characters in all at most.`,
  );
}

/**
 * Deliveries in one lane go one after the other, and lanes do not wait for each other. The pending messages to
 * one receiver share a lane. Each action, and each delivery that has failed, has one to itself.
 */
function laneOf(id: string, { order, failure }: Delivery): string {
  return order && !failure ? idOf(order) : id;
}

export const firingTimeOf = ({ dueAt, retryAt = dueAt }: StoredReminder): number => Math.max(dueAt, retryAt);

/** The age of the data in a delivery or reminder. What is older than a player's erasure must not reach them. */
export function madeAtOf(work: Delivery | StoredReminder): number {
  return "sentAt" in work ? (work.madeAt ?? work.sentAt) : (work.setAt ?? work.dueAt - (work.wait ?? 0));
}

/** When a dead letter runs again by itself, if it does. Clocks differ, so that is never at once. */
export function rerunTimeOf(letter: Pick<Delivery, "failure" | "keptAt" | "retryAt">): number | undefined {
  const { failure, keptAt, retryAt = 0 } = letter;
  if (keptAt === undefined || failure?.bannedUntil === undefined) return undefined;
  return Math.max(failure.bannedUntil, keptAt + 1000, retryAt);
}

/** The outbox by lane: all of a lane's rows, and the one whose turn it is. */
function lanesOf(outbox: ReadonlyMap<string, Delivery>): {
  rows: Map<string, OutboxRow[]>;
  heads: Map<string, Delivery>;
} {
  const [rows, heads] = [new Map<string, OutboxRow[]>(), new Map<string, Delivery>()];
  for (const [id, delivery] of outbox) {
    const lane = laneOf(id, delivery);
    if (!rows.has(lane)) rows.set(lane, []);
    rows.get(lane)!.push([id, delivery]);
    if (delivery.keptAt !== undefined && rerunTimeOf(delivery) === undefined) continue;
    if (delivery.number < (heads.get(lane)?.number ?? Infinity)) heads.set(lane, delivery);
  }
  return { rows, heads };
}

function firstToFire(reminders: ReadonlyMap<string, StoredReminder>): [string, StoredReminder] | undefined {
  let first: [string, StoredReminder] | undefined;
  for (const entry of reminders) if (!first || firingTimeOf(entry[1]) < firingTimeOf(first[1])) first = entry;
  return first;
}

export class DeliveryTables {
  readonly reminders: Table<StoredReminder>;
  readonly outbox: Table<Delivery>;
  readonly inbox: Table<Receipt>;
  /** The latest `sentAt` of any receipt that was dropped. */
  inboxFloor: number;

  constructor(document: Partial<EntityDocument>) {
    this.reminders = new Table(REMINDERS, document.reminders);
    this.outbox = new Table(OUTBOX, document.outbox);
    this.inbox = new Table(INBOX, document.inbox);
    this.inboxFloor = Number(document.inboxFloor ?? 0);
  }

  /** Throws unless the effect's reminders, messages and actions fit. */
  check({ reminders, outgoing }: Pick<Effect, "reminders" | "outgoing">): void {
    if (outgoing.length > 0)
      checkRoom(
        "undelivered messages and actions",
        this.outbox,
        outgoing,
        outgoing.length,
        serverLimits.outbox,
      );
    if (reminders.length === 0) return;
    const set = reminders.filter(([, reminder]) => reminder);
    if (set.length === 0) return;
    const rows = new Set(set.map(([name]) => name).filter((name) => !this.reminders.rows.has(name))).size;
    const added = set.map(([, reminder]) => reminder!);
    checkRoom("reminders", this.reminders, added, rows, serverLimits.reminders);
  }

  /** Adds to the outbox. `stamp` is unique to this call, and starts the ids of the new rows. */
  post(added: readonly (Outgoing & Partial<Delivery>)[], sentAt: number, stamp: string): void {
    let number = Math.max(0, ...Array.from(this.outbox.rows.values(), (delivery) => delivery.number));
    added.forEach((outgoing, index) =>
      this.outbox.set(`${stamp}-${index}`, { ...outgoing, number: ++number, sentAt } as Delivery),
    );
  }

  /** The delivery whose turn it is in each lane. */
  heads(): ReadonlyMap<string, Delivery> {
    return this.outbox.rows.size > 0 ? this.outbox.summary(lanesOf).heads : this.outbox.rows;
  }

  /** A lane's deliveries, in their order. */
  rowsIn(lane: string): OutboxRow[] {
    return [...(this.outbox.summary(lanesOf).rows.get(lane) ?? [])].sort((a, b) => a[1].number - b[1].number);
  }

  nextReminder(): readonly [name: string, reminder: StoredReminder] | undefined {
    return this.reminders.rows.size > 0 ? this.reminders.summary(firstToFire) : undefined;
  }

  /** When the entity must be loaded at the latest, if it has work to do. */
  wakeAt(): number | undefined {
    if (this.reminders.size + this.outbox.size === 0) return undefined;
    const [, reminder] = this.nextReminder() ?? [];
    let earliest = reminder ? firingTimeOf(reminder) : Infinity;
    for (const head of this.heads().values())
      earliest = Math.min(earliest, rerunTimeOf(head) ?? head.retryAt ?? head.sentAt + DELIVERY_GRACE);
    return earliest === Infinity ? undefined : earliest;
  }
}
