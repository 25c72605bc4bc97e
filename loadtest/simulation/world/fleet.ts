/** The server processes of an episode. Each is a real `Runtime`, and one that ends is replaced by a new one. */
import { Runtime } from "../../../server/runtime/runtime.ts";
import { memoryStore } from "../../../server/stores/memory.ts";
import type { Write } from "../../../server/stores/store.ts";
import type { Backend } from "../../../shared/define/backend.ts";
import { Host } from "../core/event-loop.ts";
import type { Simulation } from "../core/simulation.ts";
import { game } from "../game/game.ts";
import { Member, Registry } from "./cluster.ts";
import type { Database } from "./database.ts";
import { LETTER_TYPE, rowsOf } from "./documents.ts";
import { checkedLog } from "./log.ts";
import { simulatedStore } from "./store.ts";

export interface Server {
  readonly host: Host;
  readonly runtime: Runtime;
  readonly cluster: Member;
  /** Each closes one socket, as the system does for a process that has ended. */
  readonly sockets: Set<() => void>;
}

export interface FleetOptions {
  readonly size: number;
  readonly backend: Backend;
  readonly idleMs: number;
}

/** A delivery that names a refund becomes a dead letter only if its receiver gave no answer. */
function givesUpUnanswered(write: Write): boolean {
  return (
    write.type === LETTER_TYPE && "create" in write && rowsOf(write.create, "outbox")[0]?.onFail !== undefined
  );
}

export class Fleet {
  /** The processes that have not ended, by their ids. */
  readonly servers = new Map<string, Server>();
  readonly registry = new Registry();
  readonly banned = new Set<string>();
  readonly #sim: Simulation;
  readonly #database: Database;
  readonly #options: FleetOptions;
  readonly #notes = memoryStore();
  #started = 0;

  constructor(sim: Simulation, database: Database, options: FleetOptions) {
    this.#sim = sim;
    this.#database = database;
    this.#options = options;
    for (let count = 0; count < options.size; count++) this.#start();
  }

  /** Whether every process is up, and none is frozen or stopping. */
  get isWhole(): boolean {
    const isWell = ({ host, runtime }: Server): boolean =>
      !runtime.stopping && host.frozenUntil <= this.#sim.loop.now;
    return [...this.servers.values()].filter(isWell).length === this.#options.size;
  }

  any(): Server | undefined {
    return this.servers.size > 0 ? this.#sim.random.pick([...this.servers.values()]) : undefined;
  }

  /** Runs `work` on a process that takes requests, if there is one. */
  onAny(work: (server: Server) => void): void {
    const server = this.any();
    if (server) this.#sim.loop.after(0, () => server.runtime.stopping || work(server), server.host);
  }

  kill({ host, sockets }: Server): void {
    if (host.isDead) return;
    host.isDead = true;
    this.servers.delete(host.name);
    for (const close of sockets) close();
    this.#sim.loop.after(this.#sim.span(50, 3000), () => this.#start(), this.#sim.loop.outside);
  }

  restart(server: Server): void {
    const stop = async (): Promise<void> => {
      if (server.runtime.stopping) return;
      await server.runtime.stop();
      await server.cluster.close();
      this.#sim.trace.note("has stopped");
      this.kill(server);
    };
    this.#sim.loop.after(0, () => void stop(), server.host);
  }

  /** Mostly for longer than the lease, so that the process wakes as the owner of entities that have moved on. */
  freeze({ host }: Server): void {
    host.frozenUntil = Math.max(host.frozenUntil, this.#sim.loop.now + this.#sim.random.int(2000, 12_000));
  }

  setBanned(playerId: string, isBanned: boolean): void {
    if (isBanned) this.banned.add(playerId);
    else this.banned.delete(playerId);
    for (const { host, runtime } of this.servers.values()) {
      const { bans, subscriptions } = runtime;
      if (isBanned) bans.terms.set(playerId, { reason: "" });
      else bans.terms.delete(playerId);
      const error = bans.errorFor(playerId);
      if (error) this.#sim.loop.after(0, () => subscriptions.endAllOf(playerId, error), host);
    }
  }

  #start(): void {
    const sim = this.#sim;
    const { backend, idleMs } = this.#options;
    const host = new Host(`server${++this.#started}`);
    const onWrite = (writes: readonly Write[]): void => {
      const isOfLetter = writes.some(({ type }) => type === LETTER_TYPE);
      if (sim.strikes(isOfLetter ? "kill at a dead letter's write" : "kill at a write", host.name))
        this.kill(server);
      else if (sim.strikes("freeze at a write", host.name)) this.freeze(server);
      // The worst moment for a receiver to come back is when its sender has just given up on it, and then ends.
      if (writes.some(givesUpUnanswered) && sim.strikes("recovery at a dead letter's write", host.name)) {
        sim.mendAll();
        if (sim.random.chance(0.5)) this.kill(server);
        else this.freeze(server);
      }
    };
    const store = simulatedStore({ sim, database: this.#database, notes: this.#notes, host, onWrite });
    const cluster = new Member(sim, this.registry, host);
    const runtime = new Runtime({ game, backend, store, cluster, idleMs, log: checkedLog(sim) });
    const server: Server = { host, runtime, cluster, sockets: new Set() };
    for (const playerId of this.banned) runtime.bans.terms.set(playerId, { reason: "" });
    this.servers.set(host.name, server);
    sim.loop.after(0, () => void runtime.start(), host);
  }
}
