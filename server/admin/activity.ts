/** What has happened to an entity and what is yet to, from the tables of its document. */
import type { Entity } from "../../shared/define/entity.ts";
import type { Address } from "../../shared/define/refs.ts";
import { messageOf, MetaroomError, quote } from "../../shared/errors.ts";
import type { Order } from "../../shared/execute/types.ts";
import { deliveryKindOf } from "../runtime/delivery/letter.ts";
import {
  DeliveryTables,
  firingTimeOf,
  type Delivery,
  type StoredReminder,
} from "../runtime/entity/delivery-tables.ts";
import { digestOf, OnceTable, USUAL_KEEP_MS, type OnceRow } from "../runtime/entity/once-table.ts";
import { FOR_EVER, jobOfReceipt } from "../runtime/jobs/receipts.ts";
import type { Snapshot } from "./entities.ts";
import { pastCommands } from "./past-commands.ts";
import type { Activity, OnceCall, PendingDelivery, PendingReminder } from "./shapes.ts";

/** Which keys of `once` to give. */
export interface KeyFilter {
  readonly part: string | undefined;
  readonly limit: number;
}

function describeCall(key: string, [until, command, , response, details]: OnceRow): OnceCall {
  const at = key === digestOf(key) ? undefined : until - USUAL_KEEP_MS;
  return { key, command, at, until, ...response, ...details };
}

function onceCalls(once: OnceTable, { part = "", limit }: KeyFilter, now: number): Activity["once"] {
  const [wanted, erased] = [part.toLowerCase(), digestOf(part)];
  const calls = [...once.table.rows]
    .filter(([key, { until }]) => !(until === FOR_EVER && jobOfReceipt(key)))
    .filter(([key]) => key === erased || key.toLowerCase().includes(wanted))
    .map(([key]) => describeCall(key, once.get(key, now)!))
    .reverse()
    .sort((a, b) => (b.at ?? 0) - (a.at ?? 0));
  return { found: calls.slice(0, limit), more: calls.length > limit };
}

const addressOf = ({ type, key }: Order): Address => ({ type, key });

function describeDelivery([id, delivery]: [string, Delivery]): PendingDelivery {
  const { order, action, sentAt, attempts = 0, retryAt, lastError, failure } = delivery;
  return {
    id,
    kind: deliveryKindOf(delivery),
    to: order && addressOf(order),
    name: order ? order.name : action.path.join("."),
    args: (order ?? action).args,
    sentAt,
    attempts,
    error: failure ? { code: failure.code, message: failure.message } : lastError,
    retryAt,
    givenUp: failure !== undefined,
  };
}

function describeReminder([reminder, stored]: [string, StoredReminder]): PendingReminder {
  const { order, dueAt, every, attempts = 0, retryAt, lastError } = stored;
  const { name, args } = order;
  return {
    reminder,
    to: addressOf(order),
    name,
    args,
    dueAt,
    everyMs: every,
    attempts,
    error: lastError,
    retryAt,
  };
}

function readTables(
  { title }: Entity,
  { key, document }: Snapshot,
  keys: KeyFilter,
  now: number,
): Omit<Activity, "history"> {
  try {
    const { outbox, reminders } = new DeliveryTables(document);
    return {
      once: onceCalls(new OnceTable(document.once, now), keys, now),
      outbox: [...outbox.rows].sort(([, a], [, b]) => a.number - b.number).map(describeDelivery),
      reminders: [...reminders.rows]
        .sort(([, a], [, b]) => firingTimeOf(a) - firingTimeOf(b))
        .map(describeReminder),
    };
  } catch (cause) {
    const problem = `${title} ${quote(key)} has a damaged document: ${messageOf(cause)}.`;
    throw new MetaroomError("BAD_STORED_STATE", problem, { cause });
  }
}

export async function activityOf(
  entity: Entity,
  snapshot: Snapshot,
  keys: KeyFilter,
  now: number,
): Promise<Activity> {
  const tables = readTables(entity, snapshot, keys, now);
  return { history: await pastCommands(entity, snapshot), ...tables };
}
