import { hasCode, messageOf, MetaroomError } from "../../shared/errors.ts";
import { refusesCommands } from "../../shared/failures.ts";
import { randomId } from "../../shared/ids.ts";
import type { Login, LoginRequest } from "../../shared/protocol.ts";
import { pack, type Json } from "../../shared/value.ts";
import type { Transport } from "../transports/transport.ts";

/** Who logs in. With none of these, a browser plays as its own guest, or as the player of its last provider's login. */
export interface LoginOptions {
  /** A guest's secret, of 16 characters or more. A browser makes and keeps one when it is left out. */
  readonly deviceKey?: string | undefined;
  /**
   * For the `provider`, or without one for the backend's own `login`, in place of a device key. A function is asked
   * again whenever they are needed, which for `login` is at each renewal.
   */
  readonly credentials?: unknown;
  /** The name of one of the backend's `providers`. A login that it does not know yet makes a new player. */
  readonly provider?: string | undefined;
  /** A code from `createTransferCode` on another device. From then on, this device's key logs in to that player. */
  readonly transferCode?: string | undefined;
  /** From an earlier session's `account`, or from the `details` of `LOGIN_TAKEN`. */
  readonly refreshToken?: string | undefined;
}

/** The device key of a page whose storage is blocked, for each game. Its guest lasts as long as the page. */
const unstoredKeys = new Map<string, string>();

function storedDeviceKey(game: string): string {
  const name = `metaroom:${game}:deviceKey`;
  if (typeof document === "undefined") {
    throw new MetaroomError(
      "INVALID_ARGS",
      'Outside a browser, connect() needs a "deviceKey" of 16 characters or more, or "credentials".',
    );
  }
  const fresh = unstoredKeys.get(name) ?? randomId(5);
  try {
    if (!localStorage.getItem(name)) localStorage.setItem(name, fresh);
    return localStorage.getItem(name) ?? fresh;
  } catch {
    unstoredKeys.set(name, fresh);
    return fresh;
  }
}

/** Every later attempt waits for this login, so it must end even if the page's function never answers. */
function ask(credentials: unknown, signal: AbortSignal): Promise<Json> {
  return new Promise((resolve, reject) => {
    const abort = (): void =>
      reject(new MetaroomError("UNAVAILABLE", 'The "credentials" function did not answer in time.'));
    const get = async (): Promise<Json> =>
      pack(await (typeof credentials === "function" ? credentials() : credentials), "The credentials") ??
      null;
    signal.addEventListener("abort", abort);
    void get()
      .then(resolve, reject)
      .finally(() => signal.removeEventListener("abort", abort));
  });
}

/** Holds the session's token, and gets a new one when the server no longer takes it. */
export class Auth {
  playerId = "";
  deployment = "";
  refreshToken: string | undefined;
  /** Whether the session's secrets are this browser's, and so are kept in its storage. */
  readonly keepsSecrets: boolean;
  readonly #transport: Transport;
  readonly #game: string;
  /** What the session logs in with when it has no refresh token that works. */
  #options: LoginOptions;
  #epoch: number | undefined;
  #login: Promise<Login> | undefined;
  /** A sign-out everywhere that this session has asked for. It brings a new token. */
  #change: Promise<unknown> | undefined;

  constructor(transport: Transport, game: string, options: LoginOptions) {
    const { deviceKey, credentials, provider, transferCode, refreshToken } = options;
    this.#transport = transport;
    this.#game = game;
    this.keepsSecrets = typeof document !== "undefined" && deviceKey === undefined;
    this.refreshToken = refreshToken;
    this.#options = { credentials, provider };
    if (credentials !== undefined || provider !== undefined) return;
    if (transferCode === undefined && (this.refreshToken ??= this.#kept("refreshToken"))) return;
    const isNewKey = transferCode !== undefined && this.keepsSecrets;
    this.#options = {
      deviceKey: deviceKey ?? (isNewKey ? randomId(5) : storedDeviceKey(game)),
      transferCode,
    };
  }

  /** Puts a secret into the browser's storage, or removes it. */
  keep(name: string, secret?: string): void {
    try {
      if (this.keepsSecrets)
        localStorage[secret ? "setItem" : "removeItem"](`metaroom:${this.#game}:${name}`, secret!);
    } catch {
      // With storage blocked, the login lasts as long as the page.
    }
  }

  /** Logs in with this key from now on, also after a reload. The browser's earlier key may be all that a guest has. */
  useDeviceKey(deviceKey: string): void {
    this.keep("previousDeviceKey", this.#kept("deviceKey"));
    this.keep("deviceKey", deviceKey);
    this.keep("refreshToken", (this.refreshToken = undefined));
    this.#options = { deviceKey };
  }

  /** Goes on with the token that a sign-out everywhere gives. */
  adopt(answer: Promise<Login>): Promise<Login> {
    const adopted = answer.then((login) => ((this.#login = answer), this.#accept(login)));
    this.#change = adopted.catch(() => {});
    return adopted;
  }

  /** Runs `work` with the token. If the server refuses that token, logs in again and repeats `work` once. */
  async withToken<T>(signal: AbortSignal, work: (token: string) => Promise<T>): Promise<T> {
    for (let renewed = false; ; renewed = true) {
      const login = (this.#login ??= this.#logIn(signal));
      let token: string | undefined;
      try {
        ({ token } = await login);
        return await work(token);
      } catch (error) {
        // The token may have been revoked by this very session, which then has another.
        if (token && hasCode(error, "SIGNED_OUT") && (await this.#change, this.#login !== login)) continue;
        // With details, it is the credentials for a link that were refused.
        const refused = hasCode(error, "UNAUTHORIZED") && !error.details;
        if ((refused || !token) && this.#login === login) this.#login = undefined;
        // A renewal that is refused says nothing of the commands that wait, so it must not pass for an entity's refusal.
        if (!token && this.playerId && refusesCommands(error))
          throw new MetaroomError("UNAUTHORIZED", messageOf(error));
        if (!refused || !token || renewed) throw error;
      }
    }
  }

  async #logIn(signal: AbortSignal): Promise<Login> {
    signal.throwIfAborted();
    const { refreshToken } = this;
    const { deviceKey, transferCode, credentials, provider } = this.#options;
    const send = (request: LoginRequest): Promise<Login> =>
      this.#transport.login({ ...request, epoch: this.#epoch }, signal);
    let login: Login;
    try {
      login = await send(
        refreshToken
          ? { refreshToken }
          : deviceKey !== undefined
            ? { deviceKey, transferCode }
            : { provider, credentials: await ask(credentials, signal) },
      );
    } catch (error) {
      const isExpired = refreshToken && hasCode(error, "UNAUTHORIZED");
      // The next `connect` starts afresh. Another tab may already have kept a secret that works.
      const name = refreshToken ? "refreshToken" : "deviceKey";
      // A renewal may be refused for its epoch alone. The device key is then still good, and may be all that a guest has.
      const isJudged = refreshToken || !this.playerId;
      const isDead = isExpired || (isJudged && (hasCode(error, "SIGNED_OUT") || hasCode(error, "ERASED")));
      if (isDead && this.#kept(name) === (refreshToken ?? deviceKey)) this.keep(name);
      if (!isExpired || provider === undefined) throw error;
      this.refreshToken = undefined;
      return this.#logIn(signal);
    }
    if (transferCode !== undefined) this.useDeviceKey(deviceKey!);
    return this.#accept(login);
  }

  #accept(login: Login): Login {
    if (this.playerId && login.playerId !== this.playerId) {
      throw new MetaroomError("UNAUTHORIZED", "The credentials now belong to another player. Connect anew.");
    }
    if (this.deployment && login.deployment !== this.deployment)
      throw new MetaroomError("OUTDATED", "The server is now another deployment. Reload the page.");
    this.refreshToken = login.refreshToken;
    // A renewal must not undo another tab's `signOut`.
    if (login.refreshToken && (!this.playerId || this.#kept("refreshToken")))
      this.keep("refreshToken", login.refreshToken);
    this.playerId = login.playerId;
    this.deployment = login.deployment ?? "";
    this.#epoch = login.epoch;
    return login;
  }

  #kept(name: string): string | undefined {
    try {
      return (this.keepsSecrets && localStorage.getItem(`metaroom:${this.#game}:${name}`)) || undefined;
    } catch {
      return undefined;
    }
  }
}
