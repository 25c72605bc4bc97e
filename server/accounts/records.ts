/** What the store keeps of an account, and how it is changed with no transaction. */
import { MetaroomError } from "../../shared/errors.ts";
import type { Json } from "../../shared/value.ts";
import { FORMAT, type Note, type Store } from "../stores/store.ts";

/** The kind of note. Its id is the player's. A player who has never changed their account has none. */
const ACCOUNT = "account";

/** The `provider` of a device key, whose `subject` is the guest id that follows from the key. */
export const DEVICE = "device";
/** The `provider` of the backend's own `login`, whose `subject` is the player's id. */
export const OWN_LOGIN = "login";

/** Who someone is to one provider. */
export type Identity = { readonly provider: string; readonly subject: string };

export type Entry = Identity & {
  /** Never used again once the entry has gone. For the login that gave the player their id, it is the `provider`. */
  readonly id: string;
  readonly linkedAt?: number;
  /** The link is under way, or broke off. It does not count as a login yet. */
  readonly isPending?: true;
};

/** Leads from a login to an entry of an account. It means nothing once that entry has gone. */
export type Claim = {
  readonly player: string;
  readonly id: string;
  /** The login makes a new player, whose account is stored after the claim. */
  readonly isFounding?: true;
};

export type Account = {
  /** Counts the writes, and is 0 while nothing is stored. */
  readonly revision: number;
  readonly epoch: number;
  readonly logins: readonly Entry[];
  /** The epoch has risen, and the other processes may not have been told. */
  readonly isAnnouncing?: true | undefined;
  /** The one transfer code that counts. `usedBy` is the subject of the device key that redeemed it. */
  readonly code?: { readonly hash: string; readonly expiresAt: number; readonly usedBy?: string } | undefined;
  /**
   * What has become of the device key from which this id follows. Without it, the key logs in to this very id.
   * It is kept here so that a guest's login costs one read.
   */
  readonly key?: Claim | "retired" | undefined;
};

export const isSame = (a: Identity, b: Identity): boolean =>
  a.provider === b.provider && a.subject === b.subject;

export const confirmedOf = ({ logins }: Account): Entry[] => logins.filter(({ isPending }) => !isPending);

const MOST_ATTEMPTS = 100;

/** Repeats a step that reads and then swaps, until it has not been overtaken and gives a result. */
export async function untilSettled<T>(attempt: () => Promise<T | undefined>): Promise<T> {
  for (let count = 0; count < MOST_ATTEMPTS; count++) {
    const result = await attempt();
    if (result !== undefined) return result;
  }
  throw new MetaroomError("UNAVAILABLE", "Too many changes to accounts are under way. Try again.");
}

/** Reads a note, unless it has a layout that this release would misread. */
export async function readNote(store: Store, kind: string, id: string): Promise<Note | undefined> {
  const note = await store.getNote(kind, id);
  if (!note || note.format <= FORMAT) return note;
  throw new MetaroomError("UNAVAILABLE", "A newer release of Metaroom has stored this account.");
}

export class Records {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  /** The account, and the function that stores another in its place unless it has changed since. */
  async open(id: string): Promise<{ account: Account; swap(next: Account): Promise<boolean> }> {
    const read = await readNote(this.#store, ACCOUNT, id);
    const account = (read?.body as Account | undefined) ?? { revision: 0, epoch: 0, logins: [] };
    const swap = (next: Account): Promise<boolean> => {
      const body = JSON.parse(JSON.stringify({ ...next, revision: account.revision + 1 })) as Json;
      return this.#store.swapNote({ read, next: { format: FORMAT, kind: ACCOUNT, id, body } });
    };
    return { account, swap };
  }

  async read(id: string): Promise<Account> {
    return (await this.open(id)).account;
  }

  /** Stores what `edit` makes of the account, and gives it. `edit` may run again, and returns its argument for no change. */
  change(id: string, edit: (account: Account) => Account): Promise<Account> {
    return untilSettled(async () => {
      const { account, swap } = await this.open(id);
      const next = edit(account);
      return next === account || (await swap(next)) ? next : undefined;
    });
  }
}
