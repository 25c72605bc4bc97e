/** Builds a game's accounts. Like the runtime they use no Node API, so the local engine has them too. */
import type { Backend } from "../../shared/define/backend.ts";
import type { AccountRoute, LoginRoute } from "../../shared/protocol.ts";
import { isRecord } from "../../shared/value.ts";
import { checkProviders } from "../auth/login.ts";
import { Tokens, type Bearer, type Grant, type TokenOptions } from "../auth/tokens.ts";
import { AccountBook, type BookParts } from "./account-book.ts";
import { admitDevice, logIn, WAYS_IN, type AccountParts, type Body } from "./log-in.ts";
import { act } from "./own-account.ts";

export interface AccountOptions extends TokenOptions {
  readonly backend: Backend;
  /** The id that follows from a device key. */
  readonly guestId: (deviceKey: string) => string;
  /** A one-way function, for transfer codes. */
  readonly digest: (text: string) => string;
  /** How many revocations are kept. Only tests change it. */
  readonly revocationsKept?: number | undefined;
}

const bodyOf = (request: unknown): Body => (isRecord(request) ? request : {});

/** Call `book.revocations.refresh` before the first token is checked. */
export class Accounts {
  readonly book: AccountBook;
  readonly tokens: Tokens;
  readonly #parts: AccountParts;

  constructor(runtime: BookParts & AccountParts["runtime"], options: AccountOptions) {
    const { backend, guestId, digest, revocationsKept } = options;
    checkProviders(backend);
    this.book = new AccountBook(runtime, backend, digest, revocationsKept);
    runtime.eraser.eraseAccount = async (playerId) => {
      await this.book.erase(playerId);
      return (await this.book.read(playerId)).epoch;
    };
    this.tokens = new Tokens(options, runtime.clock, this.book.revocations);
    this.#parts = { runtime, backend, guestId, book: this.book, tokens: this.tokens };
  }

  /** Answers an unchecked login. `address` is whom a wrong transfer code counts against. */
  async logIn(route: LoginRoute, request: unknown, address: string): Promise<Grant> {
    const body = bodyOf(request);
    return logIn(this.#parts, () => WAYS_IN[route](this.#parts, body, address), body.epoch);
  }

  /** Logs in the guest with this id, with no key. It is for the test world. */
  logInGuest(playerId: string): Promise<Grant> {
    return logIn(this.#parts, () => admitDevice(this.#parts, playerId));
  }

  /** Answers an unchecked request of a player about their own account. */
  act(route: AccountRoute, bearer: Bearer, request: unknown): Promise<object> {
    return act(this.#parts, route, bearer, bodyOf(request));
  }
}
