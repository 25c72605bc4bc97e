import { MetaroomError } from "../shared/errors.ts";
import { randomId } from "../shared/ids.ts";
import type { AccountRoute, LinkedLogin, Login, TransferCode } from "../shared/protocol.ts";
import { pack } from "../shared/value.ts";
import type { ConnectionContext } from "./connection/context.ts";
import { request } from "./connection/request.ts";

/** The ways in which a player can log in, and the devices on which they are. `docs/guides/accounts.md` shows each use. */
export interface Account {
  /**
   * Logs in again without the provider, as an option of `connect`. Only a session that came through a provider has
   * one, and it changes with each renewal. A browser keeps it by itself.
   */
  readonly refreshToken: string | undefined;
  /** The player's logins, oldest first. */
  list(): Promise<LinkedLogin[]>;
  /** Adds a login, and resolves with all of them. Rejects with `LOGIN_TAKEN` if it is another player's. */
  link(provider: string, credentials: unknown): Promise<LinkedLogin[]>;
  /** Removes a login, given its `id` or its provider's name, and resolves with the rest. The last one stays: `LAST_LOGIN`. */
  unlink(login: string): Promise<LinkedLogin[]>;
  /** A code with which one other device can become this player. It takes the place of any earlier one. */
  createTransferCode(): Promise<TransferCode>;
  /** Ends every other session of the player with `SIGNED_OUT`, and unlinks every other device key. */
  signOutEverywhere(): Promise<void>;
  /**
   * Signs out everywhere, and replaces this device's key too. A browser makes and keeps the new key. If `connect` was
   * given a `deviceKey`, save a new one first and give it here.
   */
  replaceDeviceKey(deviceKey?: string): Promise<void>;
  /** Closes the session, and makes this browser forget the provider's login. A guest's device key is kept. */
  signOut(): Promise<void>;
}

export function accountOf(
  context: ConnectionContext,
  timeoutMs: number,
  throwIfEnded: () => void,
  close: () => Promise<void>,
): Account {
  const { auth, transport } = context;
  const call = <T>(route: AccountRoute, body: object, after = (answer: Promise<T>) => answer): Promise<T> =>
    request(
      context,
      timeoutMs,
      (token, signal) => after(transport.account!(token, route, body, signal) as Promise<T>),
      throwIfEnded,
    );
  const logins = async (route: AccountRoute, body: object): Promise<LinkedLogin[]> =>
    (await call<{ logins: LinkedLogin[] }>(route, body)).logins;
  const signOutEverywhere = async (deviceKey?: string): Promise<void> =>
    void (await call<Login>("sign-out-everywhere", { deviceKey }, (login) => auth.adopt(login)));

  return {
    get refreshToken() {
      return auth.refreshToken;
    },
    list: () => logins("list", {}),
    link: async (provider, credentials) =>
      logins("link", { provider, credentials: pack(credentials, "The credentials") }),
    unlink: (login) => logins("unlink", { login }),
    createTransferCode: async () => {
      const { code, expiresAt } = await call<TransferCode>("transfer-code", {});
      return { code, expiresAt };
    },
    signOutEverywhere: () => signOutEverywhere(),
    async replaceDeviceKey(deviceKey = auth.keepsSecrets ? randomId(5) : undefined) {
      if (!deviceKey) throw new MetaroomError("INVALID_ARGS", "Save a new device key, and give it here.");
      // The new key works and is kept before the old one goes, so a lost answer cannot lock the player out.
      await logins("link", { deviceKey });
      auth.useDeviceKey(deviceKey);
      await signOutEverywhere(deviceKey);
    },
    signOut: () => (auth.keep("refreshToken"), close()),
  };
}
