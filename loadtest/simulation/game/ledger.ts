import { isMetaroomError, messageOf } from "../../../shared/errors.ts";
import type { Simulation } from "../core/simulation.ts";

/** One call of a command, and what its caller was told. */
export interface Call {
  readonly id: string;
  /** The id of the entity that it was called on. */
  readonly entity: string;
  readonly name: string;
  readonly args: Readonly<Record<string, unknown>>;
  readonly caller: Caller;
  readonly calledAt: number;
  outcome?: { readonly result: unknown } | { readonly code: string; readonly message: string };
}

/** A tab or a server's own code. */
export interface Caller {
  readonly host: { readonly name: string; readonly isDead: boolean };
  /** Undefined for server code. */
  readonly player?: {
    /** Whether calls are kept through a reload. */
    readonly storage: unknown;
    /** How many of the player's sessions have made calls. */
    readonly sessions: number;
    /** Never reloads, closes or is banned, so that nothing excuses an `OUTCOME_UNKNOWN`. */
    readonly isSteady: boolean;
  };
}

/** The simulation's own record of all calls. */
export class Ledger {
  readonly calls = new Map<string, Call>();
  readonly #sim: Simulation;
  readonly #open = new Set<Call>();

  constructor(sim: Simulation) {
    this.#sim = sim;
  }

  /** The calls whose promise has not settled, although their caller is there to hear it. */
  pending(): Call[] {
    for (const call of this.#open) if (call.caller.host.isDead) this.#open.delete(call);
    return [...this.#open];
  }

  /** Calls the command `name` of `commands` under a new id. */
  call(
    caller: Caller,
    entity: string,
    commands: object,
    name: string,
    argsFor: (id: string) => object,
  ): void {
    const { trace, loop } = this.#sim;
    const id = `c${this.calls.size + 1}`;
    const args = { id, ...argsFor(id) };
    const call: Call = { id, entity, name, args, caller, calledAt: loop.now };
    this.calls.set(id, call);
    this.#open.add(call);
    trace.note(`calls ${name} on ${entity} ${JSON.stringify(args)}`);
    const settle = (outcome: NonNullable<Call["outcome"]>): void => {
      call.outcome = outcome;
      this.#open.delete(call);
      trace.note(`${id} is answered ${JSON.stringify(outcome)}`);
    };
    (commands as Record<string, (args: object) => Promise<unknown>>)[name]!(args).then(
      (result) => settle({ result }),
      (error: unknown) =>
        settle({ code: isMetaroomError(error) ? error.code : "(none)", message: messageOf(error) }),
    );
  }
}
