import { Pipe, type Host } from "../core/event-loop.ts";
import type { Simulation } from "../core/simulation.ts";

type Side = "client" | "server";

/** How long a server takes to notice that a client has gone silent. */
const NOTICE_MS = 15_000;

/** A TCP connection. It never skips or reorders a frame: one that is lost takes all later ones with it. */
export class Socket {
  /** What each side does when it learns that the connection has ended. */
  readonly onClose: Partial<Record<Side, () => void>> = {};
  readonly #sim: Simulation;
  readonly #name: string;
  readonly #latencyMs: number;
  readonly #pipes: Record<Side, Pipe>;
  readonly #hosts: Record<Side, Host>;
  /** The sides that nothing reaches any more. */
  readonly #unreachable = new Set<Side>();
  readonly #closed = new Set<Side>();

  constructor(sim: Simulation, name: string, hosts: Record<Side, Host>, latencyMs: number) {
    this.#sim = sim;
    this.#name = name;
    this.#latencyMs = latencyMs;
    this.#hosts = hosts;
    this.#pipes = { client: new Pipe(sim.loop, hosts.client), server: new Pipe(sim.loop, hosts.server) };
  }

  send(to: Side, arrive: () => void): void {
    const sim = this.#sim;
    if (this.#unreachable.has(to)) return;
    if (sim.strikes("link cut", this.#name)) return this.cut();
    if (sim.strikes("link goes silent", this.#name)) {
      this.#unreachable.add(to);
      return void sim.loop.after(NOTICE_MS, () => this.cut(), sim.loop.outside);
    }
    const delayMs = sim.strikes("frame late", this.#name) ? sim.lateness() / 2 : this.#latencyMs;
    this.#pipes[to].send(delayMs, () => this.#closed.has(to) || arrive());
  }

  /** One side closes. What it has sent still arrives. */
  close(by: Side): void {
    const other = by === "client" ? "server" : "client";
    this.#closed.add(by);
    if (!this.#unreachable.has(other)) this.#pipes[other].send(this.#latencyMs, () => this.#end(other));
  }

  /** Each side learns of it in its own time, and gets no frame after that. */
  cut(): void {
    for (const side of ["client", "server"] as const) {
      this.#unreachable.add(side);
      this.#sim.loop.after(this.#sim.span(1, 1000), () => this.#end(side), this.#hosts[side]);
    }
  }

  #end(side: Side): void {
    if (this.#closed.has(side)) return;
    this.#closed.add(side);
    this.onClose[side]?.();
  }
}
