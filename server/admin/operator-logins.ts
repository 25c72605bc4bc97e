/** Finds the operator behind a login, which is `NAME:PASSWORD` as HTTP Basic sends it. */
import { createHash, timingSafeEqual } from "node:crypto";
import { MetaroomError } from "../../shared/errors.ts";
import { inTurns } from "../runtime/support/notes.ts";
import { BUILT_IN, type Operators } from "./operators.ts";
import { DECOY, fitsHash } from "./passwords.ts";
import type { Me } from "./shapes.ts";

/** Logins that wait for scrypt. It runs for one at a time, since the store needs the same pool of threads. */
const MOST_WAITING = 64;

const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
const idOf = (login: string): string => digest(login).toString("hex");

/** Digests have one length, so the time tells nothing of the secret, not even its length. */
export function matches(given: string | undefined, secret: string | undefined): boolean {
  return given !== undefined && secret !== undefined && timingSafeEqual(digest(given), digest(secret));
}

export class OperatorLogins {
  readonly #adminLogin: string;
  readonly #operators: Pick<Operators, "get">;
  readonly #inTurn = inTurns();
  /** By digest: the logins that were found right, each with the key of the hash that it fitted. */
  readonly #proven = new Map<string, { readonly name: string; readonly key: string }>();
  readonly #checks = new Map<string, Promise<void>>();

  constructor(adminPassword: string, operators: Pick<Operators, "get">) {
    this.#adminLogin = `${BUILT_IN}:${adminPassword}`;
    this.#operators = operators;
  }

  /** The operator as they are stored now, if this login is known to be theirs. It runs no scrypt. */
  known(login: string): Me | undefined {
    if (matches(login, this.#adminLogin)) return { name: BUILT_IN, role: "admin" };
    const proven = this.#proven.get(idOf(login));
    const operator = proven && this.#operators.get(proven.name);
    return operator && operator.hash.key === proven.key
      ? { name: operator.name, role: operator.role }
      : undefined;
  }

  isBeingChecked(login: string): boolean {
    return this.#checks.has(idOf(login));
  }

  /** Takes as long for a name that nobody has as for a wrong password. Equal logins that overlap share one check. */
  async check(login: string): Promise<Me | undefined> {
    const id = idOf(login);
    if (!this.#checks.has(id)) {
      if (this.#checks.size >= MOST_WAITING)
        throw new MetaroomError("RATE_LIMITED", "Too many logins are being checked. Try again.");
      this.#checks.set(
        id,
        this.#inTurn(() => this.#prove(login)).finally(() => this.#checks.delete(id)),
      );
    }
    await this.#checks.get(id);
    return this.known(login);
  }

  async #prove(login: string): Promise<void> {
    const name = login.split(":", 1)[0]!;
    const hash = this.#operators.get(name)?.hash ?? DECOY;
    if (!(await fitsHash(login.slice(name.length + 1), hash))) return;
    for (const [id, proven] of this.#proven)
      if (this.#operators.get(proven.name)?.hash.key !== proven.key) this.#proven.delete(id);
    this.#proven.set(idOf(login), { name, key: hash.key });
  }
}
