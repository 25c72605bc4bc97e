import type { Backend } from "../../shared/define/backend.ts";
import type { LoginContext } from "../../shared/define/server.ts";
import { isMetaroomError, MetaroomError, quote } from "../../shared/errors.ts";
import { isPlayerId } from "../../shared/ids.ts";
import { limits } from "../../shared/limits.ts";
import { isRecord, pack, unpack, type Json } from "../../shared/value.ts";
import type { Log } from "../runtime/support/log.ts";

/** The device key of a guest who may log in. */
export function checkGuest(backend: Backend, request: unknown): string {
  if (backend.guests === false)
    throw new MetaroomError("FORBIDDEN", "This game takes no guests. Log in with credentials.");
  const { min, max } = limits.deviceKey;
  const deviceKey = isRecord(request) ? request.deviceKey : undefined;
  if (typeof deviceKey === "string" && deviceKey.length >= min && deviceKey.length <= max) return deviceKey;
  throw new MetaroomError("INVALID_ARGS", `"deviceKey" must be text of ${min} to ${max} characters.`);
}

/** Asks the studio's own login. */
export async function identifyMember(
  { login }: Backend,
  request: unknown,
  { log, server }: LoginContext & { readonly log: Log },
): Promise<string> {
  if (!login)
    throw new MetaroomError(
      "NOT_FOUND",
      'This game has no login of its own. Give defineBackend a "login", or use a device key.',
    );
  const credentials = (isRecord(request) ? request.credentials : undefined) as Json | undefined;
  let playerId: unknown;
  try {
    pack(credentials, "The credentials", limits.argsBytes);
    playerId = await login(unpack(credentials), { server });
  } catch (error) {
    if (isMetaroomError(error)) throw error;
    log.error({ err: error }, "The game's login threw");
    throw new MetaroomError("UNAVAILABLE", "The login could not be checked. Try again.");
  }
  if (isPlayerId(playerId)) return playerId;
  if (playerId)
    log.error(
      { given: quote(playerId) },
      'The game\'s login must give an id of up to 64 letters, digits and "_.@|+-"',
    );
  throw new MetaroomError("UNAUTHORIZED", "These credentials were refused.");
}
