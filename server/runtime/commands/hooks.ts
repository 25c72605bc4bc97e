/** The commands that an entity's own definition sets off: hooks, timers and triggers. */
import type { Command, Handler } from "../../../shared/define/command.ts";
import type { Entity } from "../../../shared/define/entity.ts";
import { execute } from "../../../shared/execute/execute.ts";
import { SERVER } from "../../../shared/ids.ts";
import type { Job } from "../commit/job-queue.ts";
import { serverLimits } from "../support/limits.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import { perform } from "./runner.ts";
import type { Verdict } from "./request.ts";

export type HookName = "init" | "onActivate" | "onDeactivate" | "onJoin" | "onLeave";

function asCommand(name: string, run: Handler): Command {
  return { name, run, mode: "serverPatch", serverOnly: true } as Command;
}

/** The handler behind `@init`, `@timer.NAME` and the like, as histories name them. */
export function internalCommand({ options }: Entity, name: string): Command | undefined {
  const [kind, rest] = [name.slice(1).split(".", 1)[0]!, name.slice(name.indexOf(".") + 1)];
  const group = kind === "timer" ? options.timers : kind === "trigger" ? options.triggers : undefined;
  const run = group ? group[rest]?.run : options[kind as HookName];
  return typeof run === "function" ? asCommand(name, run) : undefined;
}

/** Resolves with the verdict once the handler has run, before that is stored. */
export function runInternal(
  live: LiveEntity,
  name: string,
  playerId = SERVER,
  place: "first" | "last" = "last",
): Promise<Verdict | undefined> {
  const command = internalCommand(live.data.entity, `@${name}`);
  if (!command) return Promise.resolve(undefined);
  return new Promise((resolve) => {
    const settle = (verdict: Verdict): boolean => (resolve(verdict), false);
    const job: Job = {
      run: () => perform(live, { command, playerId, settle }),
      fail(error) {
        if (!live.gone)
          live.runtime.log.warn({ err: error, entity: live.data.id, name }, "A hook could not run");
        resolve(undefined);
      },
    };
    if (place === "first") live.jobs.addFirst(job);
    else live.jobs.add(job);
  });
}

export function startTimers(live: LiveEntity): () => void {
  const cancels = new Map<string, () => void>();
  let stopped = false;
  const arm = (name: string, every: number): void => {
    // The next period starts when this run has ended, so runs never pile up behind a slow store.
    const fire = (): void => void runInternal(live, `timer.${name}`).then(() => stopped || arm(name, every));
    cancels.set(name, live.runtime.clock.after(every, fire));
  };
  for (const [name, { every }] of Object.entries(live.data.entity.options.timers ?? {})) arm(name, every);
  return () => {
    stopped = true;
    for (const cancel of cancels.values()) cancel();
  };
}

/** Runs the triggers whose conditions hold, before any other command that waits. */
export class Triggers implements Job {
  readonly #live: LiveEntity;
  /** Triggers that failed or changed nothing since the last outside change. */
  readonly #spent = new Set<string>();
  #queued = false;
  #firing = false;
  #chain = 0;

  constructor(live: LiveEntity) {
    this.#live = live;
  }

  changed(): void {
    if (!this.#firing) {
      this.#chain = 0;
      this.#spent.clear();
    }
    this.#queue();
  }

  run(): void | Promise<void> {
    const live = this.#live;
    this.#queued = this.#firing = false;
    const name = Object.keys(live.data.entity.options.triggers!).find(
      (name) => !this.#spent.has(name) && this.#holds(name),
    );
    if (name === undefined) return;
    if (++this.#chain > serverLimits.triggerChain) {
      return live.runtime.log.error(
        { entity: live.data.id, trigger: name },
        "A trigger keeps firing; its command must end its condition",
      );
    }
    const settle = ({ execution }: Verdict, { changes }: { changes?: readonly unknown[] }): boolean => {
      if (execution?.status !== "done" || !changes?.length) this.#spent.add(name);
      this.#firing = true;
      this.#queue();
      return false;
    };
    const isStillDue = (): boolean => {
      if (this.#holds(name)) return true;
      this.#queue();
      return false;
    };
    return perform(live, {
      command: internalCommand(live.data.entity, `@trigger.${name}`)!,
      playerId: SERVER,
      isStillDue,
      settle,
    });
  }

  fail(): void {
    this.#queued = this.#firing = false;
  }

  #queue(): void {
    if (this.#queued) return;
    this.#queued = true;
    this.#live.jobs.addFirst(this);
  }

  #holds(name: string): boolean {
    const { data, runtime } = this.#live;
    const { when } = data.entity.options.triggers![name]!;
    const command = { ...asCommand(`@trigger.${name}`, when), mode: "optimistic" } as const;
    const now = Math.max(data.time, runtime.clock.now());
    const invocation = {
      game: runtime.game,
      command,
      args: undefined,
      playerId: SERVER,
      now,
      config: runtime.config.value,
    };
    const execution = execute(data, { ...invocation, readOnly: true });
    if (execution.status === "failed")
      runtime.log.error({ err: execution.error, entity: data.id }, "A trigger's condition failed");
    return execution.status === "done" && Boolean(execution.result);
  }
}
