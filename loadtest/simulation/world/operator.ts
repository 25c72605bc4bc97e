/** An operator who looks at the dead letters, and runs them again or discards them. */
import type { DeadLetter, Decision } from "../../../server/runtime/delivery/dead-letters.ts";
import { isMetaroomError } from "../../../shared/errors.ts";
import type { Host } from "../core/event-loop.ts";
import { InjectedError, type Simulation } from "../core/simulation.ts";
import type { Fleet } from "./fleet.ts";

/** One request about a dead letter. */
export interface Request {
  readonly letterId: string;
  readonly decision: Decision;
  readonly host: Host;
  /** `done`, or the code of the error. Undefined while there is no answer. */
  outcome?: string;
}

export class Operator {
  readonly requests: Request[] = [];
  readonly #sim: Simulation;
  readonly #fleet: Fleet;

  constructor(sim: Simulation, fleet: Fleet) {
    this.#sim = sim;
    this.#fleet = fleet;
  }

  /** Lists the letters on some process. If that fails, `use` is not called. */
  list(limit: number, use: (letters: DeadLetter[]) => void): void {
    this.#fleet.onAny(({ runtime }) => void runtime.deadLetters.list({ limit }).then(use, this.#check));
  }

  /** Decides on some of the listed letters. Some get two requests at once, which may go to different processes. */
  review(): void {
    const { random } = this.#sim;
    const choose = (): Decision => (random.chance(0.8) ? "retry" : "discard");
    this.list(40, (letters) => {
      for (const { id } of letters.filter(() => random.chance(0.5))) {
        this.decide(id, choose());
        if (!random.chance(0.3)) continue;
        this.#sim.fault("two decisions at once", id);
        this.decide(id, choose());
      }
    });
  }

  decide(letterId: string, decision: Decision): void {
    this.#fleet.onAny(({ host, runtime }) => {
      const request: Request = { letterId, decision, host };
      this.requests.push(request);
      const settle = (outcome: string): void => {
        request.outcome = outcome;
        this.#sim.trace.note(`the operator's ${decision} of ${letterId} is answered ${outcome}`);
      };
      runtime.calls.decide(letterId, decision).then(
        () => settle("done"),
        (error: unknown) => (this.#check(error), settle(isMetaroomError(error) ? error.code : "(none)")),
      );
    });
  }

  readonly #check = (error: unknown): void => {
    if (isMetaroomError(error) || error instanceof InjectedError) return;
    this.#sim.trace.problem(`An operator's request threw ${(error as Error).stack}`);
  };
}
