import { SERVER } from "../../../shared/ids.ts";
import type { Job } from "../commit/job-queue.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import { serverLimits } from "../support/limits.ts";
import type { Log } from "../support/log.ts";
import { asCommand, internalCommand } from "./hooks.ts";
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
  readonly #log: Log;
  /** Triggers that failed or changed nothing since another command last changed the entity. */
  readonly #spent = new Set<string>();
  #state: State = "idle";
  #chainLength = 0;

  constructor(live: LiveEntity, runner: CommandRunner, log: Log) {
    this.#live = live;
    this.#runner = runner;
    this.#log = log;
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
      return this.#log.error(
        { entity: live.data.id, trigger: name },
        "A trigger keeps firing; its command must end its condition",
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
    return this.#runner.run(live, { command, playerId: SERVER, isStillDue, settle });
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
    const { when } = data.entity.options.triggers![name]!;
    const command = { ...asCommand(`@trigger.${name}`, when), mode: "optimistic" } as const;
    const execution = this.#runner.evaluate(data, command, undefined, SERVER);
    if (execution.status === "failed")
      this.#log.error({ err: execution.error, entity: data.id }, "A trigger's condition failed");
    return execution.status === "done" && Boolean(execution.result);
  }
}
