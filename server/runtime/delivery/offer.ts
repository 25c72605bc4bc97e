/** What a message's sender and receiver say to each other. They may be on different processes. */
import type { Address } from "../../../shared/define/refs.ts";
import type { Order } from "../../../shared/execute/types.ts";
import type { Delivery, Failure } from "../entity/delivery-tables.ts";

/** One with a `failure` is being withdrawn: the receiver says whether it was applied, and never runs it. */
export type Message = Delivery & { readonly order: Order };

/** Messages from one sender to the entity at this address, in the order in which they were sent. */
export interface Offer extends Address {
  readonly from: Address;
  readonly messages: readonly (readonly [id: string, message: Message])[];
}

/**
 * The receiver's stored word on one message. An offer gets these for its first messages, at least one, and the
 * sender offers the rest again. If the receiver cannot be reached or loaded, the whole offer fails instead.
 *
 * - `applied`: it has run, now or before.
 * - `refused`: it has not run. If the failure is `certain`, a receipt says so and it never will.
 * - `later`: it has not run, for a reason that may pass. No message behind it has run either.
 */
export type OfferReply =
  { readonly status: "applied" } | { readonly status: "refused" | "later"; readonly failure: Failure };
