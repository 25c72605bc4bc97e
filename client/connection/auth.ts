import { hasCode, messageOf, MetaroomError } from "../../shared/errors.ts";
import { refusesCommands } from "../../shared/failures.ts";
import { randomId } from "../../shared/ids.ts";
import type { Login, LoginRequest } from "../../shared/protocol.ts";
import { pack } from "../../shared/value.ts";
import type { Transport } from "../transports/transport.ts";

export interface LoginOptions {
  /** A guest's secret, of 16 characters or more. A browser makes and keeps one when it is left out. */
  readonly deviceKey?: string | undefined;
  /** For the backend's own `login`, in place of a device key. A function is asked again at each renewal. */
  readonly credentials?: unknown;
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

/** Holds the session's token, and gets a new one when the server no longer takes it. */
export class Auth {
  playerId = "";
  deployment = "";
  readonly #transport: Transport;
  readonly #request: () => Promise<LoginRequest>;
  #login: Promise<Login> | undefined;

  constructor(transport: Transport, game: string, { deviceKey, credentials }: LoginOptions) {
    this.#transport = transport;
    const guest = credentials === undefined && { deviceKey: deviceKey ?? storedDeviceKey(game) };
    this.#request = async () =>
      guest || {
        credentials:
          pack(await (typeof credentials === "function" ? credentials() : credentials), "The credentials") ??
          null,
      };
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
        const refused = hasCode(error, "UNAUTHORIZED");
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
    // Every later attempt waits for this login, so it must end even if the page's function never answers.
    const request = await new Promise<LoginRequest>((resolve, reject) => {
      const abort = (): void =>
        reject(new MetaroomError("UNAVAILABLE", 'The "credentials" function did not answer in time.'));
      signal.addEventListener("abort", abort);
      void this.#request()
        .then(resolve, reject)
        .finally(() => signal.removeEventListener("abort", abort));
    });
    const login = await this.#transport.login(request, signal);
    if (this.playerId && login.playerId !== this.playerId) {
      throw new MetaroomError("UNAUTHORIZED", "The credentials now belong to another player. Connect anew.");
    }
    if (this.deployment && login.deployment !== this.deployment)
      throw new MetaroomError("OUTDATED", "The server is now another deployment. Reload the page.");
    this.playerId = login.playerId;
    this.deployment = login.deployment ?? "";
    return login;
  }
}
