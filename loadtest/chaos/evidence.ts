/** What the audit goes by: what the bots were told, what the store has, and what the provider has written down. */
import { DEAD_LETTER } from "../../server/runtime/delivery/dead-letters.ts";
import { LETTER_TYPE } from "../../server/runtime/delivery/letter.ts";
import { DeliveryTables } from "../../server/runtime/entity/delivery-tables.ts";
import type { DumpItem } from "../../server/stores/store.ts";
import { idOf } from "../../shared/define/refs.ts";
import type { Deed } from "./bots.ts";
import type { Tool } from "./deploy/releases.ts";
import type { Order } from "./game.ts";
import type { ProviderLedger } from "./provider.ts";

export interface Account {
  readonly gold: number;
  readonly ledger: readonly string[];
  /** A stored workshop's tools, and the version of its state. */
  readonly tools?: readonly Tool[];
  readonly version?: number;
}

/** The dead letter of an order's action. */
export interface DeadOrder extends Order {
  /** The id that the action would get if an operator ran it again. */
  readonly key: string;
}

export interface Stored {
  /** By entity id. */
  readonly accounts: ReadonlyMap<string, Account>;
  readonly deadOrders: readonly DeadOrder[];
  /** Describes each other message or action that is still in an outbox. */
  readonly waiting: readonly string[];
}

export interface Evidence extends Stored {
  readonly deeds: readonly Deed[];
  /** Each subscription's entity and state. */
  readonly shown: readonly (readonly [string, Account])[];
  readonly provider: ProviderLedger;
  readonly desyncs?: readonly string[] | undefined;
}

/** A line of an account's ledger, taken apart. */
export interface Line {
  readonly id: string;
  readonly amount: number;
  readonly note: string | undefined;
}

export function parseLine(line: string): Line {
  // A damaged ledger may have holes, which are stored as null.
  const [id = "", amount, note] = String(line).split(" ");
  return { id, amount: Number(amount), note };
}

export function findLine({ accounts }: Stored, entity: string | undefined, id: string): Line | undefined {
  const line = accounts.get(entity ?? "")?.ledger.find((each) => String(each).startsWith(`${id} `));
  return line === undefined ? undefined : parseLine(line);
}

export async function readStored(dump: AsyncIterable<DumpItem> | Iterable<DumpItem>): Promise<Stored> {
  const accounts = new Map<string, Account>();
  const letters = new Map<string, DeadOrder>();
  const listed = new Set<string>();
  const waiting: string[] = [];
  for await (const item of dump) {
    if ("note" in item) {
      if (item.note.kind === DEAD_LETTER) listed.add(item.note.id);
      continue;
    }
    const isLetter = item.type === LETTER_TYPE;
    const { state, version } = item.document;
    if (!isLetter) accounts.set(idOf(item), { ...(state as object), version } as Account);
    for (const [key, { action, order, round = 0 }] of new DeliveryTables(item.document).outbox.rows) {
      if (isLetter && action)
        letters.set(`${item.key}.${round}`, { ...(action.args as unknown as Order), key });
      else waiting.push(`${idOf(item)}: ${order?.name ?? "ship"} ${JSON.stringify((order ?? action).args)}`);
    }
  }
  // A letter counts only if an operator would find it on the list.
  const deadOrders = [...letters].filter(([id]) => listed.has(id)).map(([, order]) => order);
  return { accounts, deadOrders, waiting };
}
