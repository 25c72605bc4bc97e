/** Calls the backend's actions, each with a time-out and a limit on how many run at once. */
import type { Clock } from "../../../shared/clock.ts";
import type { ActionContext, ActionLimits } from "../../../shared/define/actions.ts";
import { isMetaroomError, messageOf, MetaroomError } from "../../../shared/errors.ts";
import type { ActionCall } from "../../../shared/execute/types.ts";
import { kindOf } from "../../../shared/failures.ts";
import { unpack } from "../../../shared/value.ts";
import { findFunction } from "../support/backend-functions.ts";
import { serverLimits } from "../support/limits.ts";

/**
 * - `done`: the action returned this result.
 * - `refused`: it threw a `MetaroomError` that is its final answer.
 * - `failed`: it threw anything else or ran out of time, so it may or may not have taken effect.
 * - `busy`: it was not called, because too many calls wait already.
 */
export type Attempt =
  | { readonly status: "done"; readonly result: unknown }
  | { readonly status: "refused" | "failed"; readonly error: MetaroomError }
  | { readonly status: "busy" };

/** The calls of one action that are running, and those that wait for a turn. */
interface Pool {
  running: number;
  readonly waiting: (() => void)[];
}

export class ActionRunner {
  readonly limits: Required<ActionLimits>;
  readonly #actions: object | undefined;
  readonly #clock: Clock;
  readonly #pools = new Map<string, Pool>();

  constructor(actions: object | undefined, limits: ActionLimits | undefined, clock: Clock) {
    const defaults = serverLimits.actions;
    this.limits = {
      timeoutMs: limits?.timeoutMs ?? defaults.timeoutMs,
      concurrency: limits?.concurrency ?? defaults.concurrency,
      attempts: limits?.attempts ?? serverLimits.retries.attempts,
    };
    this.#actions = actions;
    this.#clock = clock;
  }

  /** Throws unless the backend has this action. */
  check(path: readonly string[]): void {
    if (findFunction(this.#actions, path)) return;
    throw new MetaroomError(
      "BAD_DEFINITION",
      `There is no action "${path.join(".")}". Supply it in defineBackend({ actions }).`,
    );
  }

  /** Makes one attempt. `context.signal` says that its entity has left this process, which then gives it up. */
  async run(call: ActionCall, context: ActionContext): Promise<Attempt> {
    const name = call.path.join(".");
    const pool = this.#pools.get(name) ?? this.#pools.set(name, { running: 0, waiting: [] }).get(name)!;
    if (pool.running < this.limits.concurrency) pool.running++;
    else if (pool.waiting.length >= serverLimits.actions.waiting) return { status: "busy" };
    else await new Promise<void>((resolve) => pool.waiting.push(resolve));
    try {
      return context.signal.aborted ? { status: "busy" } : await this.#attempt(name, call, context);
    } finally {
      const next = pool.waiting.shift();
      if (next) next();
      else pool.running--;
    }
  }

  #attempt(name: string, { path, args }: ActionCall, context: ActionContext): Promise<Attempt> {
    const { timeoutMs } = this.limits;
    const controller = new AbortController();
    return new Promise((resolve) => {
      const end = (attempt: Attempt): void => {
        cancelTimer();
        context.signal.removeEventListener("abort", abandon);
        resolve(attempt);
      };
      const abort = (error: MetaroomError): void => {
        end({ status: "failed", error });
        controller.abort(error);
      };
      const abandon = (): void => abort(context.signal.reason as MetaroomError);
      const cancelTimer = this.#clock.after(timeoutMs, () =>
        abort(new MetaroomError("ACTION_TIMEOUT", `Action "${name}" gave no answer within ${timeoutMs} ms.`)),
      );
      context.signal.addEventListener("abort", abandon);
      const call = async (): Promise<unknown> => {
        const action = findFunction(this.#actions, path);
        if (!action) throw new Error("the backend no longer has it");
        return action(unpack(args), { ...context, signal: controller.signal });
      };
      call().then(
        (result) => end({ status: "done", result }),
        (error: unknown) => end(attemptOf(name, error)),
      );
    });
  }
}

function attemptOf(name: string, cause: unknown): Attempt {
  if (isFinal(cause)) return { status: "refused", error: cause };
  const error = new MetaroomError("ACTION_FAILED", `Action "${name}" failed: ${messageOf(cause)}`, { cause });
  return { status: "failed", error };
}

function isFinal(error: unknown): error is MetaroomError {
  return isMetaroomError(error) && kindOf(error) === "final" && error.code !== "OUTCOME_UNKNOWN";
}
