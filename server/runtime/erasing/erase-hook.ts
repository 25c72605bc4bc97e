import type { Clock } from "../../../shared/clock.ts";
import type { Backend } from "../../../shared/define/backend.ts";
import { idOf, type Address } from "../../../shared/define/refs.ts";
import type { EraseContext, GameServer } from "../../../shared/define/server.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import { FORMAT, type Store } from "../../stores/store.ts";
import { digestOf } from "../entity/once-table.ts";
import { serverLimits } from "../support/limits.ts";
import { eachNote } from "../support/notes.ts";
import type { TracesRequest } from "./clear-traces.ts";
import type { LastStates } from "./last-states.ts";

/** The kind of note for an entity that a player's `onErase` has reached, until its traces are cleared. */
const REACHED = "reached";

export interface EraseHookParts {
  readonly store: Store;
  readonly onErase: Backend["onErase"];
  readonly server: GameServer;
  readonly lastStates: LastStates;
  readonly clock: Clock;
  /** Clears an entity's traces of a player, on whichever process owns it. */
  clearTraces(request: TracesRequest): Promise<unknown>;
}

/**
 * The hook's `server`, which notes each entity before a command changes it. A hook that broke off may not reach the
 * entity when it runs again, since it no longer finds the player there.
 */
function noting(
  { server, store }: EraseHookParts,
  player: string,
  notes: Map<string, Promise<void>>,
): GameServer {
  return {
    ...server,
    entity(ref, options) {
      const entity = server.entity(ref, options);
      const id = `${player} ${digestOf(idOf(ref))}`;
      const body = { type: ref.type, key: ref.key };
      const noted = notes.get(id) ?? store.putNote({ format: FORMAT, kind: REACHED, id, player, body });
      notes.set(id, noted);
      // The commands and the end of the hook report its failure.
      noted.catch(() => {});
      const commands = Object.entries(entity.commands as Record<string, (args: unknown) => unknown>).map(
        ([name, call]) => [name, (args: unknown) => noted.then(() => call(args))],
      );
      return { ...entity, commands: Object.fromEntries(commands) as never };
    },
  };
}

/**
 * Runs the game's `onErase`, and then clears the player's traces in the entities that it reached. It stops waiting for
 * the hook when its time is up or `stopping` aborts.
 */
export async function runEraseHook(
  parts: EraseHookParts,
  playerId: string,
  stopping: AbortSignal,
): Promise<void> {
  const { onErase, store, lastStates, clock, clearTraces } = parts;
  if (!onErase) return;
  stopping.throwIfAborted();
  const { hookMs } = serverLimits.erasing;
  const controller = new AbortController();
  const { signal } = controller;
  const stop = (): void => controller.abort(stopping.reason);
  stopping.addEventListener("abort", stop);
  const cancel = clock.after(hookMs, () =>
    controller.abort(new MetaroomError("HANDLER_TIMEOUT", `It did not finish within ${hookMs} ms.`)),
  );
  const lastState: EraseContext["lastState"] = (ref) => lastStates.read(playerId, ref) as Promise<never>;
  const notes = new Map<string, Promise<void>>();
  const server = noting(parts, playerId, notes);
  try {
    await new Promise((resolve, reject) => {
      signal.addEventListener("abort", () => reject(signal.reason));
      Promise.resolve(onErase({ playerId, lastState, server, signal })).then(resolve, reject);
    });
  } finally {
    cancel();
    stopping.removeEventListener("abort", stop);
  }
  await Promise.all(notes.values());
  for await (const { body } of eachNote(store, REACHED, { player: playerId, limit: 1000 }))
    await clearTraces({ ...(body as unknown as Address), playerId });
  await store.deleteNotes(REACHED, { player: playerId });
}
