/**
 * A dead letter is stored as a small entity of the engine's own, whose outbox holds that one delivery. So it has
 * one owner and a revision like any entity, and running it again is one write that cannot happen twice.
 */
import { schema } from "@colyseus/schema";
import { defineEntity, type Entity } from "../../../shared/define/entity.ts";
import type { Resolved } from "../../../shared/define/game.ts";
import type { Address } from "../../../shared/define/refs.ts";
import { sortableTime } from "../../../shared/ids.ts";
import type { Delivery } from "../entity/delivery-tables.ts";
import type { DeliveryKind } from "../support/meter.ts";

/** No game's entity can have this name, so no client or handler can reach one. */
export const LETTER_TYPE = "_letter";

const LETTER: Entity = { ...defineEntity("letter", { state: schema({}, "Letter") }), name: LETTER_TYPE };

export function letterAt(key: string): Resolved {
  return { entity: LETTER, type: LETTER_TYPE, key };
}

/** Where the delivery of this id is kept if it dies. The keys sort by the time of sending. */
export function letterOf(id: string, { sentAt }: { readonly sentAt: number }): Address {
  return { type: LETTER_TYPE, key: `${sortableTime(sentAt)}-${id}` };
}

/** Whether `holder` is this delivery's own letter. A letter that is run again also holds its follow-up for a while. */
export function isLetterOf(holder: Address, id: string, delivery: Delivery): boolean {
  return holder.type === LETTER_TYPE && holder.key === letterOf(id, delivery).key;
}

export function deliveryKindOf({ action, reminder }: Delivery): DeliveryKind {
  return action ? "action" : reminder === undefined ? "message" : "reminder";
}
