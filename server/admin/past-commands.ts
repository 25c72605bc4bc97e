/** An entity's recent commands with old and new values. The history has the old ones, and the state gives the new. */
import { setImmediate } from "node:timers/promises";
import type { Entity } from "../../shared/define/entity.ts";
import { SERVER } from "../../shared/ids.ts";
import type { RandomState } from "../../shared/random.ts";
import { NOBODY } from "../../shared/state/hidden.ts";
import { Replica } from "../../shared/state/replica.ts";
import type { Path, Struct } from "../../shared/state/tree.ts";
import type { Json } from "../../shared/value.ts";
import { undoStored, type HistoryEntry } from "../runtime/entity/history.ts";
import { fromStored } from "../runtime/entity/stored-state.ts";
import { escapeKey } from "../runtime/support/keys.ts";
import type { Snapshot } from "./entities.ts";
import type { PastCommand } from "./shapes.ts";

interface Moment {
  readonly state: Json;
  readonly random: RandomState;
}

function copyAt(state: Json, path: Path): Json | undefined {
  let node: Json | undefined = state;
  for (const step of path) {
    const key = typeof step === "string" ? escapeKey(step) : step;
    node = node && Object.hasOwn(node as object, key) ? (node as Record<string, Json>)[key] : undefined;
  }
  return structuredClone(node) ?? undefined;
}

/** It is not so if a crash lost the commands after it, or a migration or an edit changed the state. */
function leadsTo({ shape, title }: Entity, { hash }: HistoryEntry, { state, random }: Moment): boolean {
  try {
    return new Replica(shape, fromStored(shape, state, title) as Struct, random).hash(NOBODY) === hash;
  } catch {
    // The state is damaged, or of other rules.
    return false;
  }
}

/** Uses `after` up. */
function momentBefore(entry: HistoryEntry, after: Moment): Moment | undefined {
  if (entry.cut && !entry.error) return undefined;
  try {
    return { state: undoStored(after.state, entry), random: entry.random ?? after.random };
  } catch {
    // The hash leaves hidden fields out, so it cannot show a gap in those.
    return undefined;
  }
}

function describe(entry: HistoryEntry, after: Moment | undefined): PastCommand {
  const { name, now, playerId, via, args, error, cut, undo = [] } = entry;
  const player = playerId === SERVER ? undefined : playerId;
  const changes = undo.map(([path, before]) => ({
    path,
    before: before ?? undefined,
    after: after && copyAt(after.state, path),
  }));
  return {
    name,
    at: now,
    source: entry.source ?? { kind: player === undefined ? "server" : "client" },
    player,
    via,
    args,
    outcome: error ?? "done",
    changes: cut ? [] : changes,
    unknown: cut ? "all" : !after && changes.length > 0 ? "after" : undefined,
  };
}

/** The latest first. */
export async function pastCommands(entity: Entity, { document, history }: Snapshot): Promise<PastCommand[]> {
  const commands: PastCommand[] = [];
  let after: Moment | undefined = {
    state: structuredClone(document.state),
    random: document.random as unknown as RandomState,
  };
  for (const entry of history.toReversed()) {
    // Each step costs the size of the state, so players get their turn in between.
    await setImmediate();
    if (after && !leadsTo(entity, entry, after)) after = undefined;
    commands.push(describe(entry, after));
    after &&= momentBefore(entry, after);
  }
  return commands;
}
