/**
 * Keeps a player out of a studio's room who was banned, signed out or erased while their join was under way. A join
 * notes the latest revocation before `onAuth` checks the token, and is judged by it just before `onJoin`.
 */
import { ErrorCode, Room, ServerError } from "@colyseus/core";
import type { Runtime } from "../server/runtime/runtime.ts";
import { joinAgain } from "../server/runtime/support/epochs.ts";
import { isMetaroomError, type MetaroomError } from "../shared/errors.ts";
import { isRecord } from "../shared/value.ts";
import { onTakingSeat } from "./colyseus-internals.ts";

/** What a static `onAuth` gave, on its way to the seat, which may be on another process. */
interface Pass {
  readonly playerId: string;
  /** Colyseus lets `onAuth` choose it. */
  readonly sessionId: unknown;
  readonly metaroom: { readonly auth: unknown; readonly seen: number };
}

const isPass = (auth: unknown): auth is Pass => isRecord(auth) && isRecord(auth.metaroom);

/** A room says whose socket it is by what its `onAuth` returns: the player's id, or an object with `playerId`. */
export function playerIn(auth: unknown): string | undefined {
  const playerId = isRecord(auth) ? auth.playerId : auth;
  return typeof playerId === "string" ? playerId : undefined;
}

/** Colyseus's clients know only numbers as codes, so ours starts the message. */
const refusalOf = ({ code, message }: MetaroomError): ServerError =>
  new ServerError(ErrorCode.AUTH_FAILED, `${code}: ${message}`);

async function refusing(onAuth: () => unknown): Promise<unknown> {
  try {
    return await onAuth();
  } catch (error) {
    throw isMetaroomError(error) ? refusalOf(error) : error;
  }
}

export function checkJoins(
  Base: typeof Room,
  { bans, epochs }: Pick<Runtime, "bans" | "epochs">,
): typeof Room {
  function admit(auth: unknown, seen: number): unknown {
    const playerId = playerIn(auth);
    if (playerId === undefined) return auth;
    const reason = bans.errorFor(playerId) ?? (epochs.hasRisenSince(playerId, seen) && joinAgain());
    if (reason) throw refusalOf(reason);
    return auth;
  }

  class Checked extends Base {}
  // Colyseus goes by which of its two kinds of `onAuth` a class has replaced.
  if (Base.onAuth !== Room.onAuth)
    Checked.onAuth = async (...args) => {
      const seen = epochs.latest;
      const auth = await refusing(() => Base.onAuth(...args));
      const playerId = playerIn(auth);
      if (playerId === undefined) return auth;
      return {
        playerId,
        sessionId: (auth as Partial<Pass>).sessionId,
        metaroom: { auth, seen },
      } satisfies Pass;
    };
  if (Base.prototype.onAuth !== Room.prototype.onAuth)
    Checked.prototype.onAuth = async function (...args) {
      const seen = epochs.latest;
      return admit(await refusing(() => Base.prototype.onAuth.apply(this, args)), seen);
    };
  // A seat that the studio's own code has reserved has no pass.
  onTakingSeat(Checked, (auth) =>
    isPass(auth) ? admit(auth.metaroom.auth, auth.metaroom.seen) : admit(auth, Infinity),
  );
  return Object.defineProperty(Checked, "name", { value: Base.name }) as typeof Room;
}
