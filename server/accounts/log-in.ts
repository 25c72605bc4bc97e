/** The ways to log in. Each turns the unchecked body of a request into a player and the login that was used. */
import type { Backend } from "../../shared/define/backend.ts";
import { MetaroomError } from "../../shared/errors.ts";
import type { LoginRoute } from "../../shared/protocol.ts";
import { checkGuest, identifyMember, identifyWithProvider, providerOf } from "../auth/login.ts";
import type { Grant, Tokens } from "../auth/tokens.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { signedOut } from "../runtime/support/epochs.ts";
import type { AccountBook } from "./account-book.ts";
import type { Owner } from "./logins.ts";
import { DEVICE, OWN_LOGIN, type Account, type Entry } from "./records.ts";
import { invalidCode } from "./transfer-codes.ts";

export interface AccountParts {
  readonly runtime: Pick<Runtime, "bans" | "log" | "clock" | "server" | "epochs" | "erasures" | "eraser">;
  readonly backend: Backend;
  readonly book: AccountBook;
  readonly tokens: Tokens;
  /** The id that follows from a device key. */
  readonly guestId: (deviceKey: string) => string;
}

export type Body = Record<string, unknown>;

/** A player who has proved who they are, with their account as it was then. */
export interface Admitted extends Owner {
  readonly account: Account;
}

export const keyTaken = (): MetaroomError =>
  new MetaroomError("LOGIN_TAKEN", "This device key has been used before. Make a new one.");

const noLongerLinked = (): MetaroomError => signedOut("This login no longer belongs to the player.");

/** The entry is looked for in the reading that gives the epoch, so no token outlives the sign-out of its login. */
async function admit({ book }: AccountParts, owner: Owner | undefined): Promise<Admitted> {
  const account = owner && (await book.read(owner.playerId));
  if (!account?.logins.some(({ id }) => id === owner!.via)) throw noLongerLinked();
  return { ...owner!, account };
}

/** Admits the holder of the device key from which `subject` follows. */
export async function admitDevice(parts: AccountParts, subject: string): Promise<Admitted> {
  const account = await parts.book.read(subject);
  const { key } = account;
  if (!key) return { playerId: subject, via: DEVICE, account };
  return admit(
    parts,
    key === "retired" ? undefined : await parts.book.logins.follow({ provider: DEVICE, subject }, key),
  );
}

async function redeem(parts: AccountParts, body: Body, address: string): Promise<Admitted> {
  const { runtime, backend, book, guestId } = parts;
  const subject = guestId(checkGuest(backend, body));
  const { playerId, hash } = await book.codes.find(body.transferCode, address);
  // The device that used the code may ask again, since it may have missed the answer.
  const use = (account: Account): Account => {
    const { code } = account;
    if (code?.hash !== hash || code.expiresAt <= runtime.clock.now()) throw invalidCode();
    if ((code.usedBy ?? subject) !== subject) throw invalidCode();
    return { ...account, code: { ...code, usedBy: subject } };
  };
  use(await book.read(playerId));
  runtime.bans.check(playerId);
  const owner = await book.link(playerId, { provider: DEVICE, subject }, use);
  if (owner === "spent" || owner.playerId !== playerId) throw keyTaken();
  return admit(parts, owner);
}

export const WAYS_IN: Record<
  LoginRoute,
  (parts: AccountParts, body: Body, address: string) => Promise<Admitted>
> = {
  guest: (parts, body) => admitDevice(parts, parts.guestId(checkGuest(parts.backend, body))),
  transfer: redeem,

  async login({ runtime, backend, book }, body) {
    const playerId = await identifyMember(backend, body, runtime);
    return { playerId, via: OWN_LOGIN, account: await book.read(playerId) };
  },

  async provider(parts, body) {
    const login = await identifyWithProvider(parts.backend, body, parts.runtime);
    return admit(parts, await parts.book.logins.findOrFound(login));
  },

  async refresh(parts, { refreshToken }) {
    const { playerId, epoch, via } = parts.tokens.readRefreshToken(refreshToken);
    await parts.runtime.erasures.checkSession(playerId, epoch);
    const admitted = await admit(parts, { playerId, via: via! });
    if (epoch < admitted.account.epoch) throw signedOut();
    if (!providerOf(parts.backend, entryOf(admitted)!.provider)) throw noLongerLinked();
    return admitted;
  },
};

export const entryOf = ({ account, via }: Admitted): Entry | undefined =>
  account.logins.find(({ id }) => id === via);

/** Runs one way in, and gives the tokens. A provider's credentials may be short-lived, so its players get a refresh token. */
export async function logIn(
  parts: AccountParts,
  wayIn: () => Promise<Admitted>,
  lastEpoch?: unknown,
): Promise<Grant> {
  const seen = parts.runtime.epochs.latest;
  const admitted = await wayIn();
  const { playerId, via, account } = admitted;
  const { bans, erasures, eraser } = parts.runtime;
  bans.check(playerId);
  // A session that renews its token names its epoch, so that it does not undo a sign-out that it slept through.
  if (typeof lastEpoch === "number" && lastEpoch < account.epoch) {
    await erasures.checkSession(playerId, lastEpoch);
    throw signedOut();
  }
  // An erasure raises the epoch, so most logins need not look for one.
  const erasedAt = account.epoch > 0 ? await eraser.admit(playerId) : undefined;
  const provider = entryOf(admitted)?.provider ?? via;
  const isRefreshable = provider !== DEVICE && provider !== OWN_LOGIN;
  const grant = parts.tokens.grant({ playerId, via, epoch: account.epoch, seen }, isRefreshable);
  return erasedAt === undefined ? grant : { ...grant, deployment: `${grant.deployment ?? ""}-${erasedAt}` };
}
