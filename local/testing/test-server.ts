import type { Accounts } from "../../server/accounts/accounts.ts";
import type { Log } from "../../server/runtime/support/log.ts";
import type { Runtime } from "../../server/runtime/runtime.ts";
import { memoryStore } from "../../server/stores/memory.ts";
import type { Store } from "../../server/stores/store.ts";
import type { Game } from "../../shared/define/game.ts";
import { idOf, type Address } from "../../shared/define/refs.ts";
import { MetaroomError } from "../../shared/errors.ts";
import { localAccounts } from "../accounts.ts";
import { hostRuntime, type HostOptions } from "../host.ts";
import type { ManualClock } from "./manual-clock.ts";
import { BackendFunctions, nextTask } from "./backend-functions.ts";

/** What a test world's `restart` can replace. */
export type Deployment = Pick<HostOptions, "backend" | "config"> & { readonly game: Game };

/** Rules that keep an engine busy for this many tasks, with no time passing, will never stop. */
const MOST_TASKS = 100_000;

/** The server's side of a test world: a runtime that can be restarted, and that says when it has work. */
export class TestServer {
  readonly services = new BackendFunctions(() => this.#deployment.backend?.services);
  readonly actions = new BackendFunctions(() => this.#deployment.backend?.actions);
  readonly store: Store;
  runtime: Runtime;
  accounts: Accounts;
  readonly #fixed: { readonly clock: ManualClock; readonly draw: () => number; readonly log?: Log };
  /** The time for which each entity was last woken, so that one which cannot load is not tried for ever. */
  readonly #woken = new Map<string, number>();
  readonly #builds = new Map<Game, string>();
  #deployment: Deployment;
  #commits = 0;

  constructor(deployment: Deployment, clock: ManualClock, draw: () => number, log?: Log) {
    const memory = memoryStore();
    this.store = { ...memory, commit: (groups) => (this.#commits++, memory.commit(groups)) };
    this.#fixed = { clock, draw, ...(log && { log }) };
    this.#deployment = deployment;
    this.runtime = this.#build(deployment);
    this.runtime.jobs.start({ polls: false });
    this.accounts = localAccounts(this.runtime, deployment.backend);
    void this.runtime.indexes.filling.start();
  }

  /** The game that runs now, as it was given. */
  get game(): Game {
    return this.#deployment.game;
  }

  /** The stamp of a game's rules. Handlers close over anything, so no two definitions count as the same. */
  buildOf(game: Game): string {
    if (!this.#builds.has(game)) this.#builds.set(game, `build${this.#builds.size + 1}`);
    return this.#builds.get(game)!;
  }

  /** Gives the function that puts the new runtime in place. A mistake in `changes` throws before anything stops. */
  prepare(changes: Partial<Deployment>): () => void {
    const deployment = { ...this.#deployment, ...changes, game: changes.game ?? this.game };
    const runtime = this.#build(deployment);
    const accounts = localAccounts(runtime, deployment.backend);
    return () => {
      [this.runtime, this.accounts, this.#deployment] = [runtime, accounts, deployment];
      void runtime.indexes.filling.start();
      runtime.jobs.start({ polls: false });
    };
  }

  /** Resolves when nothing more happens unless time passes. */
  async rest(): Promise<void> {
    for (let tasks = 0; tasks < MOST_TASKS; tasks++) {
      const commits = this.#commits;
      await nextTask();
      if ((await this.services.answered()) || (await this.actions.answered())) continue;
      if (commits === this.#commits && this.runtime.directory.all().every(({ backlog }) => backlog === 0))
        return;
    }
    throw new MetaroomError(
      "LIMIT_EXCEEDED",
      "The world does not come to rest. Look for commands, messages or listeners that set each other off.",
    );
  }

  /**
   * The first unloaded entity that has work by `until`. A real server polls for these twice a second,
   * which would make a day 172,800 steps.
   */
  async nextWaking(until: number): Promise<{ at: number; wake(): void } | undefined> {
    for (const address of await this.store.due(until, Infinity)) {
      if (this.runtime.directory.get(idOf(address))) continue;
      const at = (await this.store.load(address))!.wakeAt!;
      if (this.#woken.get(idOf(address)) !== at) return { at, wake: () => this.#wake(address, at) };
    }
    return undefined;
  }

  #wake({ type, key }: Address, at: number): void {
    const id = idOf({ type, key });
    this.runtime.calls.wake({ type, key }).then(
      () => this.#woken.delete(id),
      () => {},
    );
    this.#woken.set(id, at);
  }

  #build({ game, backend, config }: Deployment): Runtime {
    const options = {
      backend: { ...backend, services: this.services.facade, actions: this.actions.facade },
      config,
    };
    return hostRuntime(options, { game, build: this.buildOf(game), store: this.store, ...this.#fixed });
  }
}
