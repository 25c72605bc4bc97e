import type { Clock } from "../../shared/clock.ts";
import type { Backend, Provider } from "../../shared/define/backend.ts";
import { checkName, refuse } from "../../shared/define/check.ts";
import type { LoginContext } from "../../shared/define/server.ts";
import { isMetaroomError, MetaroomError, quote } from "../../shared/errors.ts";
import { isPlayerId } from "../../shared/ids.ts";
import { limits } from "../../shared/limits.ts";
import { isRecord, isWellFormed, pack, unpack, type Json } from "../../shared/value.ts";
import { DEVICE, OWN_LOGIN, type Identity } from "../accounts/records.ts";
import { serverLimits } from "../runtime/support/limits.ts";
import type { Log } from "../runtime/support/log.ts";

export function checkTakesGuests({ guests }: Backend): void {
  if (guests === false)
    throw new MetaroomError("FORBIDDEN", "This game takes no guests. Log in with credentials.");
}

/** The device key of a guest who may log in. */
export function checkGuest(backend: Backend, request: unknown): string {
  checkTakesGuests(backend);
  const { min, max } = limits.deviceKey;
  const deviceKey = isRecord(request) ? request.deviceKey : undefined;
  if (typeof deviceKey === "string" && deviceKey.length >= min && deviceKey.length <= max) return deviceKey;
  throw new MetaroomError("INVALID_ARGS", `"deviceKey" must be text of ${min} to ${max} characters.`);
}

/** Hands the request's credentials to a function of the game's. Only a `MetaroomError` of its own reaches the client. */
async function ask(
  who: string,
  request: unknown,
  log: Log,
  check: (credentials: unknown) => unknown,
): Promise<unknown> {
  const credentials = (isRecord(request) ? request.credentials : undefined) as Json | undefined;
  try {
    pack(credentials, "The credentials", limits.argsBytes);
    return await check(unpack(credentials));
  } catch (error) {
    if (isMetaroomError(error)) throw error;
    log.error({ err: error }, `${who} threw`);
    throw new MetaroomError("UNAVAILABLE", "The login could not be checked. Try again.");
  }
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
  const playerId = await ask("The game's login", request, log, (credentials) =>
    login(credentials, { server }),
  );
  if (isPlayerId(playerId)) return playerId;
  if (playerId)
    log.error(
      { given: quote(playerId) },
      'The game\'s login must give an id of up to 64 letters, digits and "_.@|+-"',
    );
  throw new MetaroomError("UNAUTHORIZED", "These credentials were refused.");
}

export function checkProviders({ providers = {} }: Backend): void {
  for (const [name, provider] of Object.entries(providers)) {
    checkName("A provider's name", name);
    if (name === DEVICE || name === OWN_LOGIN)
      refuse(`Metaroom itself uses the provider name "${name}". Choose another.`);
    if (typeof provider !== "function")
      refuse(`Provider "${name}" must be a function. It is ${quote(provider)}.`);
  }
}

export function providerOf({ providers = {} }: Backend, name: unknown): Provider | undefined {
  return typeof name === "string" && Object.hasOwn(providers, name) ? providers[name] : undefined;
}

/** Whether the backend still offers this way to log in. */
export function takesLogin(backend: Backend, { provider }: Identity): boolean {
  if (provider === DEVICE) return backend.guests !== false;
  return (provider === OWN_LOGIN ? backend.login : providerOf(backend, provider)) !== undefined;
}

export function isSubject(value: unknown): value is string {
  const most = serverLimits.accounts.subjectLength;
  return typeof value === "string" && value.length > 0 && value.length <= most && isWellFormed(value);
}

/** Asks the provider that the request names. */
export async function identifyWithProvider(
  backend: Backend,
  request: Record<string, unknown>,
  { log, server, clock }: LoginContext & { readonly log: Log; readonly clock: Clock },
): Promise<Identity> {
  const check = providerOf(backend, request.provider);
  if (!check) {
    const known = Object.keys(backend.providers ?? {}).join(", ") || "none";
    throw new MetaroomError(
      "NOT_FOUND",
      `This game has no provider ${quote(request.provider)}. It has: ${known}.`,
    );
  }
  const provider = request.provider as string;
  const { providerMs, subjectLength } = serverLimits.accounts;
  let cancel!: () => void;
  const subject = await new Promise((resolve, reject) => {
    cancel = clock.after(providerMs, () => {
      log.warn({ provider }, "A provider did not answer in time");
      reject(new MetaroomError("UNAVAILABLE", `Provider "${provider}" did not answer in time. Try again.`));
    });
    ask(`Provider "${provider}"`, request, log, (credentials) => check(credentials, { server })).then(
      resolve,
      reject,
    );
  }).finally(() => cancel());
  if (isSubject(subject)) return { provider, subject };
  if (subject)
    log.error(
      { provider, given: typeof subject },
      `A provider must give text of up to ${subjectLength} characters`,
    );
  throw new MetaroomError("UNAUTHORIZED", "These credentials were refused.");
}
