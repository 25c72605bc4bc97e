/** What can be done to a player's account, by the player or by an operator. */
import type { Backend } from "../../shared/define/backend.ts";
import { takesLogin } from "../auth/login.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { Logins, type Owner } from "./logins.ts";
import { confirmedOf, DEVICE, Records, type Account, type Entry, type Identity } from "./records.ts";
import { Revocations, type RevocationParts } from "./revocations.ts";
import { TransferCodes } from "./transfer-codes.ts";

export type BookParts = RevocationParts & Pick<Runtime, "game">;

/** All accounts of a game. It trusts its caller: `own-account.ts` decides what a player may ask of it. */
export class AccountBook {
  readonly records: Records;
  readonly logins: Logins;
  readonly codes: TransferCodes;
  readonly revocations: Revocations;
  readonly #runtime: BookParts;
  readonly #backend: Backend;

  constructor(
    runtime: BookParts,
    backend: Backend,
    digest: (text: string) => string,
    revocationsKept?: number,
  ) {
    const { store, clock } = runtime;
    this.#runtime = runtime;
    this.#backend = backend;
    this.records = new Records(store);
    this.logins = new Logins(store, this.records, clock);
    this.codes = new TransferCodes(store, clock, digest);
    this.revocations = new Revocations(runtime, this.records, revocationsKept);
  }

  /** The names of the backend's providers. */
  get providers(): string[] {
    return Object.keys(this.#backend.providers ?? {});
  }

  /** The account, with the epoch that a token made now gets. This finishes a sign-out that a crash cut short. */
  async read(playerId: string): Promise<Account> {
    // It is later than the account's only after an older export was imported over the store.
    const known = this.#runtime.epochs.of(playerId);
    const account = await this.records.read(playerId);
    await this.revocations.announce(playerId, account);
    return { ...account, epoch: Math.max(account.epoch, known) };
  }

  /** The player's logins. The one that gave the player their id is missing until they first change their account. */
  async list(playerId: string): Promise<Entry[]> {
    const account = await this.read(playerId);
    const pending = account.logins.filter(({ isPending }) => isPending);
    for (const entry of pending) await this.logins.ownerOf(entry);
    return confirmedOf(pending.length > 0 ? await this.read(playerId) : account);
  }

  /** Like `Logins.link`, but refuses a device key that has played as a guest of its own, who would be lost. */
  async link(
    playerId: string,
    login: Identity,
    prepare: (account: Account) => Account,
  ): Promise<Owner | "spent"> {
    const { store, game } = this.#runtime;
    if (login.provider === DEVICE && (await store.load({ type: game.profile.name, key: login.subject })))
      return (await this.logins.ownerOf(login)) ?? "spent";
    return this.logins.link(playerId, login, prepare);
  }

  /** Stores what `edit` makes of the account, and then removes what led to the logins and the code that it dropped. */
  async change(playerId: string, edit: (account: Account) => Account): Promise<Account> {
    let before!: Account;
    const after = await this.records.change(playerId, (account) => edit((before = account)));
    await this.revocations.announce(playerId, after);
    try {
      for (const entry of before.logins)
        if (!after.logins.some(({ id }) => id === entry.id)) await this.logins.release(playerId, entry);
      if (before.code && before.code.hash !== after.code?.hash)
        await this.codes.remove(playerId, before.code.hash);
    } catch (err) {
      this.#runtime.log.warn({ err, player: playerId }, "A note that no longer counts could not be removed");
    }
    return after;
  }

  /** The account with its tokens, transfer code and unfinished links revoked. */
  revoked(playerId: string, account: Account): Account {
    const { epochs, clock } = this.#runtime;
    // With the time in it, an epoch is not used twice even if the account is restored from a backup.
    const epoch = Math.max(account.epoch + 1, epochs.of(playerId) + 1, Math.floor(clock.now()));
    return { ...account, epoch, isAnnouncing: true, code: undefined, logins: confirmedOf(account) };
  }

  /** An operator's sign-out. Device keys go too, unless the player has no other way back in. */
  async signOut(playerId: string): Promise<void> {
    await this.change(playerId, (account) => {
      const hasOther = confirmedOf(account).some(
        (login) => login.provider !== DEVICE && takesLogin(this.#backend, login),
      );
      return this.revoked(playerId, hasOther ? withoutDevices(account) : account);
    });
  }

  /**
   * Removes the player's logins and code, and revokes their tokens. It may be repeated, and after a crash it must be.
   * The epoch stays stored. The login that gave the player their id starts afresh under it, unless it was retired.
   */
  async erase(playerId: string): Promise<void> {
    const isFirstKey = ({ id }: Entry): boolean => id === DEVICE;
    // The account is the only way to its device keys' claims, so they go first.
    for (const entry of (await this.records.read(playerId)).logins)
      if (!isFirstKey(entry)) await this.logins.release(playerId, entry);
    await this.change(playerId, (account) => ({
      ...this.revoked(playerId, account),
      logins: [],
      key: account.logins.some(isFirstKey) ? undefined : account.key,
    }));
    await this.logins.releaseAllOf(playerId);
    await this.codes.remove(playerId);
  }
}

/** The account with no device key but the one whose entry has the id `kept`. */
export function withoutDevices(account: Account, kept?: string): Account {
  const logins = account.logins.filter(({ id, provider }) => provider !== DEVICE || id === kept);
  // A backend's `login` may give a guest's id, and that guest's key need not be among the entries.
  return { ...account, logins, key: account.key ?? "retired" };
}
