/**
 * Keeps each login with one player, by conditional writes to single notes. A link takes three:
 *
 *   1. The account gets a pending entry.
 *   2. The login's claim is pointed at that entry. Of several players who race, one wins here.
 *   3. The entry is confirmed. Whoever finds a claim to a pending entry does this, so a crash holds up nobody.
 *
 * An entry is stored before its claim, and its id never comes back. So a claim whose entry is missing is dead
 * for good, and the next player may take the login. Unlinking therefore takes one write: it removes the entry.
 */
import type { Clock } from "../../shared/clock.ts";
import { MetaroomError } from "../../shared/errors.ts";
import { randomId, secureDraw } from "../../shared/ids.ts";
import { serverLimits } from "../runtime/support/limits.ts";
import { FORMAT, type Store } from "../stores/store.ts";
import {
  DEVICE,
  isSame,
  readNote,
  untilSettled,
  type Account,
  type Claim,
  type Entry,
  type Identity,
  type Records,
} from "./records.ts";

/** The kind of note that holds the claim to a provider's login. A provider's name has no colon. */
const CLAIM = "login";

/** A link that has been pending for this long has broken off. */
const ABANDONED_MS = 60_000;

/** A player, and the id of one of their logins. */
export interface Owner {
  readonly playerId: string;
  readonly via: string;
}

/** The place of a login's claim. */
interface Slot {
  readonly claim: Claim | undefined;
  /** A device key serves one player once, since it may have been retired for having leaked. */
  readonly isSpent: boolean;
  swap(next: Claim | undefined): Promise<boolean>;
}

/** It has the form of a guest's id. */
const newPlayerId = (): string => [0, 0, 0].map(() => secureDraw().toString(16).padStart(8, "0")).join("");

export class Logins {
  readonly #store: Store;
  readonly #records: Records;
  readonly #clock: Clock;

  constructor(store: Store, records: Records, clock: Clock) {
    this.#store = store;
    this.#records = records;
    this.#clock = clock;
  }

  async ownerOf(login: Identity): Promise<Owner | undefined> {
    return this.follow(login, (await this.#slotOf(login)).claim);
  }

  /** The player to whom a claim leads, unless it is dead. This finishes a link that has got as far as its claim. */
  async follow(login: Identity, claim: Claim | undefined): Promise<Owner | undefined> {
    if (!claim) return undefined;
    const { player, id, isFounding } = claim;
    const { logins } = await this.#records.change(player, (account) => {
      const isDue = isFounding
        ? account.revision === 0
        : account.logins.some((entry) => entry.id === id && entry.isPending);
      if (!isDue) return account;
      const confirmed = { id, provider: login.provider, subject: login.subject, linkedAt: this.#clock.now() };
      return { ...account, logins: [...account.logins.filter((entry) => entry.id !== id), confirmed] };
    });
    return logins.some((entry) => entry.id === id) ? { playerId: player, via: id } : undefined;
  }

  /** The login's player. If it has none, a new one is made. */
  findOrFound(login: Identity): Promise<Owner> {
    return untilSettled(async () => {
      const slot = await this.#slotOf(login);
      const owner = await this.follow(login, slot.claim);
      if (!owner) await slot.swap({ player: newPlayerId(), id: randomId(2), isFounding: true });
      return owner;
    });
  }

  /**
   * Gives the login to the player, unless it is another's. Resolves with its owner either way, or with `"spent"`.
   * `prepare` is part of the first write, and may refuse by throwing.
   */
  link(playerId: string, login: Identity, prepare: (account: Account) => Account): Promise<Owner | "spent"> {
    return untilSettled(async () => {
      const slot = await this.#slotOf(login);
      const owner = await this.follow(login, slot.claim);
      if (owner?.playerId === playerId) return owner;
      // The player may have been erased while the claim was on its way, and it must not keep their subject.
      if (!owner && slot.claim?.player === playerId) return void (await slot.swap(undefined));
      if (owner || slot.isSpent) {
        await this.#records.change(playerId, (account) => {
          const logins = account.logins.filter((entry) => !(entry.isPending && isSame(entry, login)));
          return logins.length < account.logins.length ? { ...account, logins } : account;
        });
        return owner ?? "spent";
      }
      const { logins } = await this.#records.change(playerId, (each) =>
        this.#withEntry(prepare(each), login),
      );
      await slot.swap({ player: playerId, id: logins.find((entry) => isSame(entry, login))!.id });
      return undefined;
    });
  }

  /** Removes the claim that leads to this entry, if there is one. */
  async release(playerId: string, entry: Entry): Promise<void> {
    await untilSettled(async () => {
      const { claim, swap } = await this.#slotOf(entry);
      return claim?.player !== playerId || claim.id !== entry.id || (await swap(undefined)) || undefined;
    });
  }

  /** Removes the player's claims to providers' logins, with any that a crash has left behind. */
  releaseAllOf(playerId: string): Promise<void> {
    return this.#store.deleteNotes(CLAIM, { player: playerId });
  }

  #withEntry(account: Account, login: Identity): Account {
    if (account.logins.some((entry) => isSame(entry, login))) return account;
    const now = this.#clock.now();
    const kept = account.logins.filter((entry) => !entry.isPending || now - entry.linkedAt! < ABANDONED_MS);
    const { logins: most } = serverLimits.accounts;
    if (kept.length >= most)
      throw new MetaroomError("LIMIT_EXCEEDED", `A player has ${most} logins at most. Unlink one first.`);
    return { ...account, logins: [...kept, { ...login, id: randomId(2), linkedAt: now, isPending: true }] };
  }

  async #slotOf({ provider, subject }: Identity): Promise<Slot> {
    if (provider === DEVICE) {
      const { account, swap } = await this.#records.open(subject);
      return {
        claim: account.key === "retired" ? undefined : account.key,
        isSpent: account.revision > 0,
        swap: (next) => swap({ ...account, key: next ?? "retired" }),
      };
    }
    const id = `${provider}:${subject}`;
    const read = await readNote(this.#store, CLAIM, id);
    return {
      claim: read?.body as Claim | undefined,
      isSpent: false,
      swap: (body) =>
        this.#store.swapNote(
          body
            ? { read, next: { format: FORMAT, kind: CLAIM, id, player: body.player, body } }
            : { read: read! },
        ),
    };
  }
}
