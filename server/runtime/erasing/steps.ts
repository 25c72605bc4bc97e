/** What erasing a player consists of. Each step is safe to repeat, so an erasure that broke off starts over. */
import type { Store } from "../../stores/store.ts";
import { INCIDENT } from "../commands/incidents.ts";
import { dropEndedKeys } from "../entity/spent-keys.ts";
import type { Calls } from "../hosting/calls.ts";
import type { Erasures } from "../support/erasures.ts";
import type { EraseRequest } from "./erase-entity.ts";
import { runEraseHook, type EraseHookParts } from "./erase-hook.ts";
import { entitiesOf, incidentsOf, lettersOf, type RecordsParts } from "./player-records.ts";

export interface StepsParts extends RecordsParts, EraseHookParts {
  readonly store: Store;
  readonly calls: Pick<Calls, "decide">;
  readonly erasures: Erasures;
  /** Erases an entity on whichever process owns it. */
  eraseEntity(request: EraseRequest): Promise<unknown>;
  eraseAccount(playerId: string): Promise<number>;
  /** Has every process follow the player's erasure, and store what it still holds of theirs. */
  settle(playerId: string): Promise<unknown>;
}

/** One attempt at an erasure, with what it has removed so far. */
export interface Attempt {
  readonly playerId: string;
  readonly stopping: AbortSignal;
  readonly removed: { entities: number; incidents: number };
}

export type Step = readonly [name: string, run: () => Promise<unknown>];

const KEYS_AT_ONCE = 1000;

export async function eraseEntities(parts: StepsParts, attempt: Attempt, keepFor?: string): Promise<void> {
  const { playerId, removed, stopping } = attempt;
  // One that is left may have sent a message that made another, so this looks until it finds none.
  for (let owned; (owned = await entitiesOf(parts, playerId, KEYS_AT_ONCE)).length > 0;) {
    for (const address of owned) {
      stopping.throwIfAborted();
      // Another process may have finished while this one was frozen, and the player may be back.
      if (!(await parts.erasures.has(playerId))) return;
      await parts.eraseEntity({ ...address, keepFor });
      removed.entities++;
    }
  }
}

async function eraseRecords(parts: StepsParts, { playerId, removed }: Attempt): Promise<void> {
  await parts.settle(playerId);
  for await (const { id } of lettersOf(parts, playerId)) await parts.calls.decide(id, "discard");
  for await (const { id } of incidentsOf(parts, playerId)) {
    await parts.store.deleteNotes(INCIDENT, { id });
    removed.incidents++;
  }
}

/**
 * The player's own entities go before the hook runs. So they send nothing more that could undo its work, and a hook
 * that keeps failing does not keep them in use.
 */
export function erasingSteps(parts: StepsParts, attempt: Attempt): Step[] {
  const { playerId, stopping } = attempt;
  return [
    ["sessions", () => parts.settle(playerId)],
    ["account", () => parts.eraseAccount(playerId)],
    ["entities", () => eraseEntities(parts, attempt, parts.onErase && playerId)],
    ["onErase", () => runEraseHook(parts, playerId, stopping)],
    ["last states", () => parts.lastStates.drop(playerId)],
    ["records", () => eraseRecords(parts, attempt)],
    ["old keys", () => dropEndedKeys(parts.store, parts.clock.now())],
  ];
}

/** Removes what a write that was still on its way, such as a former owner's, has brought into being afterwards. */
export function checkingSteps(parts: StepsParts, attempt: Attempt): Step[] {
  return [
    ["late entities", () => eraseEntities(parts, attempt)],
    ["late records", () => eraseRecords(parts, attempt)],
  ];
}
