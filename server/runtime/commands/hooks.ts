/** The commands that an entity's own definition sets off: hooks and timers. `triggers.ts` has the third kind. */
import type { Clock } from "../../../shared/clock.ts";
import type { Command, Handler } from "../../../shared/define/command.ts";
import type { Entity } from "../../../shared/define/entity.ts";
import { SERVER } from "../../../shared/ids.ts";
import type { Job } from "../commit/job-queue.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import type { Log } from "../support/log.ts";
import type { CommandResult } from "./request.ts";
import type { CommandRunner } from "./runner.ts";

const HOOKS = ["init", "onActivate", "onDeactivate", "onJoin", "onLeave"] as const;
type HookName = (typeof HOOKS)[number];

function asCommand(name: string, run: Handler): Command {
  return { name, run, mode: "serverPatch", serverOnly: true } as Command;
}

/** The handler behind `@init`, `@timer.NAME` and the like, as histories and incidents name them. */
export function internalCommand({ options, queries }: Entity, name: string): Command | undefined {
  const [kind, rest] = [name.slice(1).split(".", 1)[0]!, name.slice(name.indexOf(".") + 1)];
  if (kind === "query") return queries[rest];
  const condition = kind === "when" && options.triggers?.[rest]?.when;
  if (condition) return { ...asCommand(name, condition), mode: "optimistic" };
  const group = kind === "timer" ? options.timers : kind === "trigger" ? options.triggers : undefined;
  const run = group ? group[rest]?.run : HOOKS.includes(kind as HookName) && options[kind as HookName];
  return typeof run === "function" ? asCommand(name, run) : undefined;
}

export class Hooks {
  readonly #runner: CommandRunner;
  readonly #clock: Clock;
  readonly #log: Log;

  constructor(runner: CommandRunner, clock: Clock, log: Log) {
    this.#runner = runner;
    this.#clock = clock;
    this.#log = log;
  }

  /**
   * Queues a hook, and resolves with its result once the handler has run, before that is stored. There is no
   * result if the entity has no such hook, or if it could not run.
   */
  run(
    live: LiveEntity,
    name: HookName | `timer.${string}`,
    playerId = SERVER,
    place: "first" | "last" = "last",
  ): Promise<CommandResult | undefined> {
    const command = internalCommand(live.data.entity, `@${name}`);
    if (!command) return Promise.resolve(undefined);
    return new Promise((resolve) => {
      const settle = (result: CommandResult): boolean => (resolve(result), false);
      const job: Job = {
        run: () => this.#runner.run(live, { id: command.name, command, playerId, settle }),
        fail: (error) => {
          if (!live.gone) this.#log.warn({ err: error, entity: live.data.id, name }, "A hook could not run");
          resolve(undefined);
        },
      };
      if (place === "first") live.jobs.addFirst(job);
      else live.jobs.add(job);
    });
  }

  /** Starts the entity's timers, and gives the function that stops them. */
  startTimers(live: LiveEntity): () => void {
    const cancels = new Map<string, () => void>();
    let stopped = false;
    const arm = (name: string, every: number): void => {
      // The next period starts when this run has ended, so runs never pile up behind a slow store.
      const fire = (): void => void this.run(live, `timer.${name}`).then(() => stopped || arm(name, every));
      cancels.set(name, this.#clock.after(every, fire));
    };
    for (const [name, { every }] of Object.entries(live.data.entity.options.timers ?? {})) arm(name, every);
    return () => {
      stopped = true;
      for (const cancel of cancels.values()) cancel();
    };
  }
}
