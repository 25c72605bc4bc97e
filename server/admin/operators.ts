/** The named operators. They are one note, of which each process holds a copy, so logins outlast an outage of the store. */
import { MetaroomError, quote } from "../../shared/errors.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { inTurns } from "../runtime/support/notes.ts";
import { FORMAT, type Note } from "../stores/store.ts";
import { newPassword, type PasswordHash } from "./passwords.ts";
import type { Operator, OperatorLogin, Role } from "./shapes.ts";

type RuntimeParts = Pick<Runtime, "store" | "cluster" | "clock">;

export type StoredOperator = Pick<Operator, keyof Operator> & { readonly hash: PasswordHash };
type ByName = Map<string, StoredOperator>;

/** The operator whose password is `ADMIN_PASSWORD`. */
export const BUILT_IN = "admin";

const NOTE = { kind: "operators", id: "all" };
const MOST_OPERATORS = 200;

const shown = ({ hash: _hash, ...operator }: StoredOperator): Operator => operator;

function byName(note: Note | undefined): ByName {
  return new Map(((note?.body ?? []) as StoredOperator[]).map((operator) => [operator.name, operator]));
}

function existing(all: ByName, name: string): StoredOperator {
  const operator = all.get(name);
  if (operator) return operator;
  throw new MetaroomError("NOT_FOUND", `There is no operator ${quote(name)}.`);
}

export class Operators {
  readonly #runtime: RuntimeParts;
  readonly #inTurn = inTurns();
  #all: ByName = new Map();

  constructor(runtime: RuntimeParts) {
    this.#runtime = runtime;
    runtime.cluster.serve("admin.operators", () => this.refresh().then(() => null));
  }

  get(name: string): StoredOperator | undefined {
    return this.#all.get(name);
  }

  refresh(): Promise<void> {
    return this.#inTurn(async () => {
      this.#all = byName(await this.#runtime.store.getNote(NOTE.kind, NOTE.id));
    });
  }

  async list(): Promise<Operator[]> {
    await this.refresh();
    return [...this.#all.values()].map(shown).sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  async add(name: string, role: Role, createdBy: string): Promise<OperatorLogin> {
    const { password, hash } = await newPassword();
    const operator = { name, role, createdAt: this.#runtime.clock.now(), createdBy, hash };
    await this.#change((all) => {
      if (all.has(name)) throw new MetaroomError("CONFLICT", `There is an operator "${name}" already.`);
      if (all.set(name, operator).size > MOST_OPERATORS)
        throw new MetaroomError("LIMIT_EXCEEDED", `A game has ${MOST_OPERATORS} operators at most.`);
    });
    return { ...shown(operator), password };
  }

  setRole(name: string, role: Role): Promise<Operator> {
    return this.#update(name, { role });
  }

  async resetPassword(name: string): Promise<OperatorLogin> {
    const { password, hash } = await newPassword();
    return { ...(await this.#update(name, { hash })), password };
  }

  async remove(name: string): Promise<void> {
    await this.#change((all) => all.delete(existing(all, name).name));
  }

  async #update(name: string, fields: Partial<StoredOperator>): Promise<Operator> {
    const all = await this.#change((all) => all.set(name, { ...existing(all, name), ...fields }));
    return shown(all.get(name)!);
  }

  /** Resolves once every process that answers has followed. `edit` runs again if another change came first. */
  async #change(edit: (all: ByName) => unknown): Promise<ByName> {
    const { store, cluster } = this.#runtime;
    for (;;) {
      const read = await store.getNote(NOTE.kind, NOTE.id);
      const all = byName(read);
      edit(all);
      if (!(await store.swapNote({ read, next: { format: FORMAT, ...NOTE, body: [...all.values()] } })))
        continue;
      // A process that Redis cannot reach follows with its next refresh.
      await cluster.requestAll("admin.operators", null).catch(() => {});
      return all;
    }
  }
}
