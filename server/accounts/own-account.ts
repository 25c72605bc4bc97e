/** What a player may do to their own account. Whose it is follows from the token, and never from the request. */
import { fromErrorData, hasCode, MetaroomError, quote } from "../../shared/errors.ts";
import type { AccountRoute, LinkedLogin, TransferCode } from "../../shared/protocol.ts";
import { checkGuest, checkTakesGuests, identifyWithProvider, takesLogin } from "../auth/login.ts";
import type { Bearer, Grant } from "../auth/tokens.ts";
import { signedOut } from "../runtime/support/epochs.ts";
import { serverLimits } from "../runtime/support/limits.ts";
import { withoutDevices } from "./account-book.ts";
import { keyTaken, logIn, type AccountParts, type Body } from "./log-in.ts";
import type { Owner } from "./logins.ts";
import { confirmedOf, DEVICE, OWN_LOGIN, type Account, type Entry } from "./records.ts";

type Caller = Bearer & { readonly via: string };
type Action = (parts: AccountParts, caller: Caller, body: Body) => Promise<object>;

/** A device's subject is left out, since it says nothing that a person could use. */
export function describeLogin({ id, provider, subject, linkedAt }: Entry): Omit<LinkedLogin, "current"> {
  return {
    id,
    provider,
    ...(provider !== DEVICE && { subject }),
    ...(linkedAt !== undefined && { linkedAt }),
  };
}

/** A token of the first release does not say how its player logged in, but the backend or the id mostly does. */
function viaOf({ backend }: AccountParts, { playerId, via }: Bearer): string {
  if (via ?? !backend.login) return via ?? DEVICE;
  if (backend.guests === false || !/^[0-9a-f]{24}$/.test(playerId)) return OWN_LOGIN;
  throw new MetaroomError("UNAUTHORIZED", "This token is too old for the account. Log in to get a new one.");
}

/**
 * The account as its player may change it. That is refused if they have been signed out since their token was
 * checked. The login that gave the player their id is not stored until now.
 */
function own(account: Account, { playerId, epoch, via }: Caller): Account {
  if (epoch < account.epoch) throw signedOut();
  const logins = [{ id: via, provider: via, subject: playerId }, ...account.logins];
  if (via === DEVICE && !account.key) return { ...account, logins, key: { player: playerId, id: via } };
  if (via === OWN_LOGIN && !account.logins.some(({ id }) => id === via)) return { ...account, logins };
  return account;
}

/** A session outlasts the unlinking of its login, but cannot change the account from then on. */
function linked(account: Account, caller: Caller): Account {
  const owned = own(account, caller);
  if (owned.logins.some(({ id }) => id === caller.via)) return owned;
  throw new MetaroomError(
    "FORBIDDEN",
    "This session's login has been unlinked. Log in with another one first.",
  );
}

async function list({ book }: AccountParts, caller: Caller): Promise<{ logins: LinkedLogin[] }> {
  await book.list(caller.playerId);
  const entries = confirmedOf(own(await book.read(caller.playerId), caller));
  return { logins: entries.map((entry) => ({ ...describeLogin(entry), current: entry.id === caller.via })) };
}

/** The caller has proved to be the other player too, so they may switch without asking the provider again. */
async function loginTaken(parts: AccountParts, owner: Owner): Promise<MetaroomError> {
  const { playerId } = owner;
  const seen = parts.runtime.epochs.latest;
  const { epoch } = await parts.book.read(playerId);
  const { refreshToken } = parts.tokens.grant({ ...owner, epoch, seen }, true);
  const error = new MetaroomError("LOGIN_TAKEN", "This login belongs to another player.");
  return Object.assign(error, { details: { playerId, refreshToken } });
}

const link: Action = async (parts, caller, body) => {
  const { runtime, backend, book, guestId } = parts;
  const isDevice = body.deviceKey !== undefined && body.provider === undefined;
  const login = isDevice
    ? { provider: DEVICE, subject: guestId(checkGuest(backend, body)) }
    : await identifyWithProvider(backend, body, runtime).catch((error: unknown) => {
        // The details tell the client that its token is not what was refused.
        if (!hasCode(error, "UNAUTHORIZED")) throw error;
        throw Object.assign(fromErrorData(error), { details: { provider: body.provider } });
      });
  const owner = await book.link(caller.playerId, login, (account) => linked(account, caller));
  if (owner !== "spent" && owner.playerId === caller.playerId) return list(parts, caller);
  throw owner === "spent" || isDevice ? keyTaken() : await loginTaken(parts, owner);
};

function findEntry(entries: readonly Entry[], name: unknown): Entry {
  if (typeof name !== "string")
    throw new MetaroomError(
      "INVALID_ARGS",
      `"login" is a login's id or a provider's name, not ${quote(name)}.`,
    );
  const found = entries.filter(({ id }) => id === name);
  if (found.length === 0) found.push(...entries.filter(({ provider }) => provider === name));
  if (found.length > 1)
    throw new MetaroomError(
      "INVALID_ARGS",
      `The player has several logins of ${quote(name)}. Give the id of one.`,
    );
  if (found[0]) return found[0];
  throw new MetaroomError("NOT_FOUND", `The player has no login ${quote(name)}.`);
}

const unlink: Action = async (parts, caller, { login }) => {
  const { backend, book } = parts;
  await book.change(caller.playerId, (stored) => {
    const account = own(stored, caller);
    const entry = findEntry(confirmedOf(account), login);
    if (!confirmedOf(account).some((other) => other !== entry && takesLogin(backend, other)))
      throw new MetaroomError("LAST_LOGIN", "This is the player's last login. Link another one first.");
    linked(account, caller);
    if (entry.provider === OWN_LOGIN)
      throw new MetaroomError(
        "FORBIDDEN",
        "The game's own login decides the player's id, and cannot be unlinked.",
      );
    return { ...account, logins: account.logins.filter((other) => other !== entry) };
  });
  return list(parts, caller);
};

const transferCode: Action = async ({ runtime, backend, book }, caller): Promise<TransferCode> => {
  checkTakesGuests(backend);
  const { code, hash } = await book.codes.add(caller.playerId);
  const expiresAt = runtime.clock.now() + serverLimits.accounts.codeMs;
  await book
    .change(caller.playerId, (account) => ({ ...linked(account, caller), code: { hash, expiresAt } }))
    .catch(async (error: unknown) => {
      await book.codes.remove(caller.playerId, hash);
      throw error;
    });
  return { code, expiresAt };
};

/** With a `deviceKey` that has been linked, the session goes on under that key, and its own goes like the others. */
const signOutEverywhere: Action = (parts, caller, body): Promise<Grant> =>
  logIn(parts, async () => {
    const { backend, book, guestId } = parts;
    const { playerId } = caller;
    const subject = body.deviceKey === undefined ? undefined : guestId(checkGuest(backend, body));
    let { via } = caller;
    const account = await book.change(playerId, (stored) => {
      const account = linked(stored, caller);
      if (subject) {
        const entry = confirmedOf(account).find(
          (each) => each.provider === DEVICE && each.subject === subject,
        );
        if (!entry)
          throw new MetaroomError("NOT_FOUND", "This device key is not the player's. Link it first.");
        if (entry.id === caller.via) throw keyTaken();
        via = entry.id;
      }
      return book.revoked(playerId, withoutDevices(account, via));
    });
    return { playerId, via, account };
  });

const ACTIONS: Record<AccountRoute, Action> = {
  list,
  link,
  unlink,
  "transfer-code": transferCode,
  "sign-out-everywhere": signOutEverywhere,
};

export const ACCOUNT_ROUTES = Object.keys(ACTIONS) as AccountRoute[];

export async function act(
  parts: AccountParts,
  route: AccountRoute,
  bearer: Bearer,
  body: Body,
): Promise<object> {
  parts.runtime.bans.check(bearer.playerId);
  const caller = { ...bearer, via: viaOf(parts, bearer) };
  own(await parts.book.read(caller.playerId), caller);
  return ACTIONS[route](parts, caller, body);
}
