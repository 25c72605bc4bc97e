import { MetaroomError } from "../../../shared/errors.ts";
import { SERVER } from "../../../shared/ids.ts";
import type { Job } from "../commit/job-queue.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import { serverLimits } from "../support/limits.ts";
import { internalCommand } from "./hooks.ts";
import type { Incidents } from "./incidents.ts";
import type { CommandRequest } from "./request.ts";
import type { CommandRunner } from "./runner.ts";

/**
 * - `idle` → `queued` when another command changes the entity.
 * - `queued` or `chained` → `idle` when the job's turn comes.
 * - `idle` → `chained` when a trigger has run. The job is queued again, and the change is the chain's own.
 */
type State = "idle" | "queued" | "chained";

/** Runs one entity's triggers whose conditions hold, before any other command that waits. */
export class Triggers implements Job {
  readonly #live: LiveEntity;
  readonly #runner: CommandRunner;
  readonly #incidents: Incidents;
  /** Triggers that failed or changed nothing since another command last changed the entity. */
  readonly #spent = new Set<string>();
  #state: State = "idle";
  #chainLength = 0;

  constructor(live: LiveEntity, runner: CommandRunner, incidents: Incidents) {
    this.#live = live;
    this.#runner = runner;
    this.#incidents = incidents;
  }

  changed(): void {
    if (this.#state === "chained") return;
    this.#chainLength = 0;
    this.#spent.clear();
    this.#queue("queued");
  }

  run(): void | Promise<void> {
    const live = this.#live;
    this.#state = "idle";
    const name = Object.keys(live.data.entity.options.triggers!).find(
      (name) => !this.#spent.has(name) && this.#holds(name),
    );
    if (name === undefined) return;
    if (++this.#chainLength > serverLimits.triggerChain) {
      const problem = `Trigger "${name}" has fired ${serverLimits.triggerChain} times in a row. Its command must end its condition.`;
      return this.#incidents.fault(
        live.data,
        `@trigger.${name}`,
        new MetaroomError("LIMIT_EXCEEDED", problem),
      );
    }
    const settle: CommandRequest["settle"] = (_result, { changes }) => {
      if (!changes?.length) this.#spent.add(name);
      this.#queue("chained");
      return false;
    };
    const isStillDue = (): boolean => {
      if (this.#holds(name)) return true;
      this.#queue("queued");
      return false;
    };
    const command = internalCommand(live.data.entity, `@trigger.${name}`)!;
    return this.#runner.run(live, { id: command.name, command, playerId: SERVER, isStillDue, settle });
  }

  fail(): void {
    this.#state = "idle";
  }

  #queue(state: "queued" | "chained"): void {
    const wasIdle = this.#state === "idle";
    this.#state = state;
    if (wasIdle) this.#live.jobs.addFirst(this);
  }

  #holds(name: string): boolean {
    const { data } = this.#live;
    const command = internalCommand(data.entity, `@when.${name}`)!;
    const execution = this.#runner.evaluate(data, command.name, command, undefined, SERVER);
    return execution.status === "done" && Boolean(execution.result);
  }
}
