import type { Clock } from "../../../shared/clock.ts";
import type { Backend } from "../../../shared/define/backend.ts";
import { idOf, type Address } from "../../../shared/define/refs.ts";
import type { EraseContext, GameServer } from "../../../shared/define/server.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import { serverLimits } from "../support/limits.ts";
import type { TracesRequest } from "./clear-traces.ts";
import type { LastStates } from "./last-states.ts";

export interface EraseHookParts {
  readonly onErase: Backend["onErase"];
  readonly server: GameServer;
  readonly lastStates: LastStates;
  readonly clock: Clock;
  /** Clears an entity's traces of a player, on whichever process owns it. */
  clearTraces(request: TracesRequest): Promise<unknown>;
}

/**
 * Runs the game's `onErase`, and then clears the player's traces in the entities that it reached. It stops waiting for
 * the hook when its time is up or `stopping` aborts.
 */
export async function runEraseHook(
  { onErase, server: plain, lastStates, clock, clearTraces }: EraseHookParts,
  playerId: string,
  stopping: AbortSignal,
): Promise<void> {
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
  const reached = new Map<string, Address>();
  const server: GameServer = {
    ...plain,
    entity(ref, options) {
      const entity = plain.entity(ref, options);
      reached.set(idOf(ref), { type: ref.type, key: ref.key });
      return entity;
    },
  };
  try {
    await new Promise((resolve, reject) => {
      signal.addEventListener("abort", () => reject(signal.reason));
      Promise.resolve(onErase({ playerId, lastState, server, signal })).then(resolve, reject);
    });
  } finally {
    cancel();
    stopping.removeEventListener("abort", stop);
  }
  for (const address of reached.values()) await clearTraces({ ...address, playerId });
}
