/** A player with a browser: tabs that each run a real session of the SDK, and one storage that they share. */
import type { Handle } from "../../../client/handle.ts";
import { connect, type Session } from "../../../client/session.ts";
import type { CommandStorage } from "../../../client/storage/stored-commands.ts";
import { idOf } from "../../../shared/define/refs.ts";
import { isMetaroomError } from "../../../shared/errors.ts";
import { Host } from "../core/event-loop.ts";
import type { Simulation } from "../core/simulation.ts";
import { accounts, game, type Account, type Target } from "../game/game.ts";
import type { Ledger } from "../game/ledger.ts";
import type { Choice } from "../game/workload.ts";
import type { Fleet } from "./fleet.ts";
import { simulatedTransport } from "./transport.ts";

export interface PlayerParts {
  readonly sim: Simulation;
  readonly fleet: Fleet;
  readonly ledger: Ledger;
}

export interface PlayerOptions {
  readonly id: string;
  /** The entity that each tab subscribes to beside the profile. */
  readonly shared: Target;
  readonly hasStorage: boolean;
  readonly isSteady: boolean;
}

function storageIn(items: Map<string, string>): CommandStorage {
  let keys: string[] | undefined;
  return {
    get length() {
      return (keys = [...items.keys()]).length;
    },
    key: (index) => keys?.[index] ?? null,
    getItem: (key) => items.get(key) ?? null,
    setItem: (key, text) => void items.set(key, text),
    removeItem: (key) => void items.delete(key),
  };
}

export class Player {
  readonly id: string;
  readonly shared: Target;
  readonly isSteady: boolean;
  readonly storage: Map<string, string> | undefined;
  readonly tabs = new Set<Tab>();
  sessions = 0;
  readonly #parts: PlayerParts;
  #opened = 0;

  constructor(parts: PlayerParts, { id, shared, hasStorage, isSteady }: PlayerOptions) {
    this.#parts = parts;
    this.id = id;
    this.shared = shared;
    this.isSteady = isSteady;
    this.storage = hasStorage ? new Map() : undefined;
  }

  openTab(afterMs = 0): void {
    this.tabs.add(new Tab(this.#parts, this, new Host(`${this.id}/tab${++this.#opened}`), afterMs));
  }
}

export class Tab {
  readonly host: Host;
  readonly player: Player;
  session: Session<typeof game> | undefined;
  /** Undefined while the tab is not subscribed to the shared entity. */
  shared: Handle<Account> | undefined;
  readonly #parts: PlayerParts;
  readonly #sockets = new Set<() => void>();
  #hasCalled = false;
  #isSubscribing = false;

  constructor(parts: PlayerParts, player: Player, host: Host, afterMs: number) {
    this.#parts = parts;
    this.player = player;
    this.host = host;
    parts.sim.loop.after(afterMs, () => void this.#connect(), host);
  }

  get isOnline(): boolean {
    return this.session?.status === "online" && this.shared !== undefined;
  }

  /** The entities that the tab is subscribed to. */
  handles(): (readonly [Target, Handle<Account>])[] {
    const { session, shared, player } = this;
    if (!session) return [];
    const profile = [{ type: "profile", key: player.id }, session.profile] as const;
    return shared ? [profile, [player.shared, shared]] : [profile];
  }

  run(work: () => void): void {
    this.#parts.sim.loop.after(0, work, this.host);
  }

  /** Call it within `run`. */
  call([target, { commands }]: readonly [Target, Handle<Account>], [name, argsFor]: Choice): void {
    if (!this.#hasCalled) this.player.sessions++;
    this.#hasCalled = true;
    this.#parts.ledger.call(this, idOf(target), commands, name, argsFor);
  }

  /** The page goes without a word, and leaves only what it has stored. */
  kill(): void {
    this.host.isDead = true;
    this.player.tabs.delete(this);
    for (const close of this.#sockets) close();
  }

  reload(): void {
    if (this.host.isDead) return;
    this.kill();
    this.player.openTab(this.#parts.sim.span(20, 3000));
  }

  /** Closes the handle of the shared entity, and subscribes to it again. */
  async resubscribe(): Promise<void> {
    const { shared } = this;
    this.shared = undefined;
    await shared?.close();
    await this.#subscribe();
  }

  async #connect(): Promise<void> {
    const { sim, fleet } = this.#parts;
    const { host, player } = this;
    const transport = simulatedTransport({ sim, fleet, host, playerId: player.id, sockets: this.#sockets });
    const storage = player.storage ? storageIn(player.storage) : false;
    const session = await this.#persist(() => connect(game, { transport, storage, deviceKey: player.id }));
    this.session = session;
    // The page stays for a moment, in which it hears what has become of its calls.
    session!.on("status", (status) => status === "closed" && sim.loop.after(100, () => this.reload()));
    session!.on("error", (error) => {
      this.#hear(error);
      // It may be the end of the shared entity's subscription. If that goes on, this gives a second handle of it.
      if (error.code === "BAD_STORED_STATE" || error.code === "BANNED") void this.#subscribe();
    });
    await this.#subscribe();
  }

  async #subscribe(): Promise<void> {
    if (this.#isSubscribing) return;
    this.#isSubscribing = true;
    const { type, key } = this.player.shared;
    const earlier = this.shared;
    this.shared = undefined;
    this.shared = await this.#persist(() => this.session!.entity(accounts[type].ref(key)).subscribe());
    this.#isSubscribing = false;
    await earlier?.close();
  }

  /** Tries until it works, as a player would. It gives nothing if the session has closed. */
  async #persist<T>(attempt: () => Promise<T>): Promise<T | undefined> {
    for (let waitMs = 500; this.session?.status !== "closed"; waitMs = Math.min(waitMs * 2, 20_000)) {
      try {
        return await attempt();
      } catch (error) {
        this.#hear(error);
        await this.#parts.sim.loop.sleep(waitMs);
      }
    }
  }

  #hear(error: unknown): void {
    const { trace } = this.#parts.sim;
    if (!isMetaroomError(error)) return trace.problem(`The SDK threw ${(error as Error).stack}`);
    trace.note(`hears ${error.code}: ${error.message}`);
    if (error.code === "DESYNC" || error.code === "BAD_MESSAGE" || error.cause === "DESYNC")
      trace.problem(`${this.host.name} was told ${error.code}: ${error.message}`, this.host.name);
  }
}
