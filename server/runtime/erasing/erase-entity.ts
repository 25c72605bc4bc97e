/** Erases one entity: its document, its loaded copy and its backups, with the commands and reminders that wait for it. */
import { sleep, systemClock, type Clock } from "../../../shared/clock.ts";
import { resolve, type Game } from "../../../shared/define/game.ts";
import type { Address } from "../../../shared/define/refs.ts";
import { hasCode, MetaroomError } from "../../../shared/errors.ts";
import { randomId } from "../../../shared/ids.ts";
import type { EntityDocument, Outcome, Store, Write } from "../../stores/store.ts";
import type { Committer } from "../commit/committer.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import type { DeadLetters } from "../delivery/dead-letters.ts";
import { DeliveryTables } from "../entity/delivery-tables.ts";
import type { OpenPatch } from "../entity/patch.ts";
import { keepSpentKeys } from "../entity/spent-keys.ts";
import type { Backups } from "../hosting/backups.ts";
import type { Directory } from "../hosting/directory.ts";
import type { Ranks } from "../indexes/ranks.ts";
import { ownerOf } from "../support/owner.ts";
import type { LastStates } from "./last-states.ts";

export interface EraseEntityParts {
  readonly game: Game;
  readonly store: Store;
  readonly clock: Clock;
  readonly committer: Committer;
  readonly directory: Directory;
  readonly deadLetters: DeadLetters;
  readonly backups: Backups;
  readonly lastStates: LastStates;
  readonly ranks: Pick<Ranks, "erased">;
}

export interface EraseRequest extends Address {
  /** The player for whose `onErase` the entity's last state is kept. */
  readonly keepFor?: string | undefined;
}

/** How long an entity that is about to be erased gets to deliver what it has sent. */
const DELIVERY = { tries: 40, everyMs: 50 };

const UNFINISHED = {
  code: "NOT_FOUND",
  message: "Its sender was erased before this was known to have arrived.",
};

/**
 * What the entity has sent is no longer its own, so whatever has not arrived is kept as a dead letter. The entity first
 * stores that it asks no more: if the erasure breaks off, it must not go on to refund what is a dead letter already.
 */
async function handOverOutbox(
  { committer, deadLetters }: EraseEntityParts,
  address: Address,
  { revision, outbox: stored }: EntityDocument,
): Promise<void> {
  const { outbox } = new DeliveryTables({ outbox: stored });
  if (outbox.rows.size === 0) return;
  for (const [id, delivery] of [...outbox.rows]) {
    const failure = { ...(delivery.failure ?? UNFINISHED), certain: false, unanswered: true };
    outbox.set(id, { ...delivery, failure, attempts: undefined, retryAt: undefined });
  }
  const patch: OpenPatch = { set: [], unset: [], truncate: [] };
  outbox.drainInto(patch);
  const write: Write = { ...address, revision, writer: randomId(), patch };
  const outcome = await new Promise<Outcome>((finish) =>
    committer.submit({ take: () => [write], isCurrent: () => true, finish }),
  );
  if (outcome === "conflict") throw new MetaroomError("UNAVAILABLE", "The entity has changed. Try again.");
  if (outcome !== "stored") throw outcome;
  for (const [id, delivery] of outbox.rows)
    if (!delivery.failure!.erased) await deadLetters.keep(address, id, delivery);
}

async function eraseStored(parts: EraseEntityParts, { type, key, keepFor }: EraseRequest): Promise<void> {
  const { game, store, clock, backups, lastStates } = parts;
  const address = { type, key };
  const document = await store.load(address);
  if (document) await handOverOutbox(parts, address, document);
  if (document && keepFor !== undefined) await lastStates.keep(keepFor, address, document);
  if (ownerOf(game, address) !== undefined) await keepSpentKeys(store, address, document?.once, clock.now());
  await backups.erase(address);
  const sentAt = performance.now();
  await store.erase(address);
  parts.ranks.erased(type, document?.sortKeys, sentAt);
}

async function eraseLoaded(parts: EraseEntityParts, request: EraseRequest, live: LiveEntity): Promise<void> {
  const { data, jobs } = live;
  for (let tries = 0; tries < DELIVERY.tries && data.deliveries.outbox.rows.size > 0 && !live.gone; tries++)
    await sleep(systemClock, DELIVERY.everyMs);
  // With the lock held and nothing left to store, no write can follow the erasure.
  const unlock = await jobs.lock();
  try {
    await live.flush();
    await eraseStored(parts, request);
  } finally {
    live.discard();
    unlock();
  }
}

/** Call it on the entity's owner. It is safe to repeat. */
export async function eraseEntity(parts: EraseEntityParts, request: EraseRequest): Promise<null> {
  const { directory, game } = parts;
  const { type, key } = request;
  try {
    await directory.use(resolve(game, { type, key }), undefined, (live) => eraseLoaded(parts, request, live));
  } catch (error) {
    // A document that cannot be loaded has no copy in memory either.
    if (hasCode(error, "BAD_STORED_STATE")) await eraseStored(parts, request);
    else if (!hasCode(error, "NOT_FOUND")) throw error;
  }
  return null;
}
