/** A `Cluster` with the rules and the times of the one on Redis: owners under a lease, and requests between them. */
import type { Cluster, RequestHandler } from "../../../server/cluster/cluster.ts";
import { LEASE_MS } from "../../../server/cluster/scripts.ts";
import { fromErrorData, isMetaroomError, MetaroomError, type ErrorData } from "../../../shared/errors.ts";
import type { Json } from "../../../shared/value.ts";
import { Pipe, type Host } from "../core/event-loop.ts";
import { InjectedError, type Simulation } from "../core/simulation.ts";

const BEAT_MS = 500;
const ANSWER_MS = 30_000;
const LEASE_PATIENCE_MS = 2000;

/** What Redis holds. */
export class Registry {
  readonly members = new Map<string, Member>();
  readonly owners = new Map<string, Member>();
}

type Answer = { readonly result: Json } | { readonly error: ErrorData };

interface Request {
  readonly to: Member;
  readonly sentAt: number;
  settle(answer: Answer): void;
}

const unavailable = (message: string): MetaroomError => new MetaroomError("UNAVAILABLE", message);
const NO_ANSWER: Answer = { error: { code: "OUTCOME_UNKNOWN", message: "Another process did not answer." } };

export class Member implements Cluster {
  readonly processId: string;
  readonly #sim: Simulation;
  readonly #registry: Registry;
  readonly #host: Host;
  readonly #toRegistry: Pipe;
  readonly #fromRegistry: Pipe;
  readonly #handlers = new Map<string, RequestHandler>();
  readonly #waiting = new Set<Request>();
  /** The end of the lease as the registry has it, and as this process believes it to be. */
  #leaseEnd: number;
  #trustedUntil: number;
  #isDraining = false;
  #loaded: () => Iterable<string> = () => [];
  #lost: (entityId: string) => void = () => {};

  constructor(sim: Simulation, registry: Registry, host: Host) {
    this.processId = host.name;
    this.#sim = sim;
    this.#registry = registry;
    this.#host = host;
    this.#toRegistry = new Pipe(sim.loop, sim.loop.outside);
    this.#fromRegistry = new Pipe(sim.loop, host);
    this.#leaseEnd = this.#trustedUntil = sim.loop.now + LEASE_MS - BEAT_MS;
    registry.members.set(host.name, this);
    sim.loop.after(0, () => void this.#beat(), host);
  }

  get #isLive(): boolean {
    return this.#leaseEnd > this.#sim.loop.now;
  }

  holdsLease(): boolean {
    return this.#trustedUntil > this.#sim.loop.now;
  }

  async ownerOf(entityId: string): Promise<string> {
    await this.#awaitLease();
    const { members, owners } = this.#registry;
    const owner = await this.#ask(() => {
      const current = owners.get(entityId);
      if (!this.#isLive) return undefined;
      if (current && current.#isLive) return current;
      const open = [...members.values()].filter((member) => member.#isLive && !member.#isDraining);
      return open.length > 0 ? owners.set(entityId, this.#sim.random.pick(open)).get(entityId) : undefined;
    });
    if (!owner) throw unavailable("No process can own the entity right now.");
    return owner.processId;
  }

  release(entityId: string): void {
    const { owners } = this.#registry;
    this.#toRegistry.send(this.#sim.hop(), () => owners.get(entityId) === this && owners.delete(entityId));
  }

  /** Takes an entity from this process, which hears of that only after `ms`. */
  dispossess(entityId: string, ms: number): void {
    this.#registry.owners.delete(entityId);
    this.#sim.loop.after(ms, () => this.#lost(entityId), this.#host);
  }

  watch(loaded: () => Iterable<string>, lost: (entityId: string) => void): void {
    this.#loaded = loaded;
    this.#lost = lost;
  }

  serve(method: string, handler: RequestHandler): void {
    this.#handlers.set(method, handler);
  }

  request(processId: string, method: string, params: Json): Promise<Json> {
    const sim = this.#sim;
    const { loop } = sim;
    const to = this.#registry.members.get(processId)!;
    const text = JSON.stringify(params);
    const where = `${method} from ${this.processId} to ${processId} ${text.slice(0, 400)}`;
    return new Promise((resolve, reject) => {
      if (to.#host.isDead)
        return void loop.after(sim.hop(), () => reject(unavailable("The owner has gone.")));
      const request: Request = {
        to,
        sentAt: loop.now,
        settle: (answer) => {
          this.#waiting.delete(request);
          if ("error" in answer) reject(fromErrorData(answer.error));
          else resolve(answer.result);
        },
      };
      this.#waiting.add(request);
      const arrive = async (): Promise<void> => {
        const answer = JSON.stringify(await to.#answer(method, JSON.parse(text) as Json));
        if (sim.strikes("request's answer lost", where)) return;
        loop.after(sim.hop(), () => request.settle(JSON.parse(answer) as Answer), this.#host);
      };
      if (sim.strikes("request lost", where)) return;
      loop.after(
        sim.strikes("request late", where) ? sim.lateness() : sim.hop(),
        () => void arrive(),
        to.#host,
      );
    });
  }

  async requestAll(method: string, params: Json): Promise<Json[]> {
    const live = await this.#ask(() =>
      [...this.#registry.members.values()].filter((member) => member.#isLive),
    );
    const answers = await Promise.allSettled(
      live.map(({ processId }) => this.request(processId, method, params)),
    );
    return answers.flatMap((answer) => (answer.status === "fulfilled" ? [answer.value] : []));
  }

  async open(): Promise<void> {}

  async drain(): Promise<void> {
    await this.#ask(() => (this.#isDraining = true));
  }

  async close(): Promise<void> {
    await this.#ask(() => (this.#leaseEnd = 0));
  }

  async #answer(method: string, params: Json): Promise<Answer> {
    try {
      await this.#awaitLease();
      return { result: await this.#handlers.get(method)!(params) };
    } catch (error) {
      if (isMetaroomError(error)) return { error: { code: error.code, message: error.message } };
      if (!(error instanceof InjectedError))
        this.#sim.trace.problem(`"${method}" threw ${(error as Error).stack}`);
      return NO_ANSWER;
    }
  }

  async #awaitLease(): Promise<void> {
    for (let waited = 0; !this.holdsLease(); waited += 50) {
      if (waited > LEASE_PATIENCE_MS) throw unavailable("This process has no lease.");
      await this.#sim.loop.sleep(50);
    }
  }

  /** Runs `script` at the registry. */
  #ask<T>(script: () => T): Promise<T> {
    return new Promise((resolve) =>
      this.#toRegistry.send(this.#sim.hop(), () => {
        const result = script();
        this.#fromRegistry.send(this.#sim.hop(), () => resolve(result));
      }),
    );
  }

  async #beat(): Promise<void> {
    const { loop } = this.#sim;
    const sentAt = loop.now;
    const wasUnbroken = await this.#ask(() => {
      const wasLive = this.#isLive;
      if (this.#leaseEnd > 0) this.#leaseEnd = loop.now + LEASE_MS;
      return wasLive;
    });
    if (!wasUnbroken) {
      const ids = [...this.#loaded()];
      for (const id of await this.#ask(() => ids.filter((id) => this.#registry.owners.get(id) !== this)))
        this.#lost(id);
    }
    this.#trustedUntil = sentAt + LEASE_MS - BEAT_MS;
    for (const request of this.#waiting)
      if (!request.to.#isLive || loop.now - request.sentAt > ANSWER_MS) request.settle(NO_ANSWER);
    loop.after(BEAT_MS, () => void this.#beat());
  }
}
