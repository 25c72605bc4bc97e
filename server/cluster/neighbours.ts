import { setTimeout as sleep } from "node:timers/promises";
import type { Cluster } from "./cluster.ts";
import type { PrivateAddress } from "./own-address.ts";

/** What a process tells the others about itself. */
export type Neighbour = {
  /** The cluster's name for it, and then Colyseus's, which is the one in a seat. */
  readonly ids: string[];
  readonly address?: PrivateAddress;
  /** Whether clients can reach it at a public address of its own. */
  readonly isPublic: boolean;
};

/** A process that has died is forgotten after this long, since its address may go to another program. */
const KNOWN_MS = 5000;
/** Clients can name ids that no process has, so the cluster is not asked more often than this. */
const ASK_GAP_MS = 100;

/** The addresses of the cluster's live processes, as they tell them through Redis. */
export class Neighbours {
  readonly #cluster: Pick<Cluster, "requestAll">;
  #known: readonly Neighbour[] = [];
  #knownSince = -Infinity;
  /** The next round of asking. It has not begun, so it will find a process that has only just started. */
  #next: Promise<void> | undefined;
  #last: Promise<unknown> = Promise.resolve();

  constructor(cluster: Pick<Cluster, "serve" | "requestAll">, describeSelf: () => Neighbour) {
    this.#cluster = cluster;
    cluster.serve("address", async () => describeSelf());
  }

  /** The live process that has this id, if there is one. */
  async find(id: string): Promise<Neighbour | undefined> {
    const lookUp = (): Neighbour | undefined => this.#known.find(({ ids }) => ids.includes(id));
    const known = performance.now() - this.#knownSince < KNOWN_MS ? lookUp() : undefined;
    // One without an address may have been starting, and listen by now.
    if (known?.address) return known;
    await this.#ask();
    return lookUp();
  }

  #ask(): Promise<void> {
    if (this.#next) return this.#next;
    const next = this.#last.then(async () => {
      this.#next = undefined;
      this.#known = (await this.#cluster.requestAll("address", null)) as Neighbour[];
      this.#knownSince = performance.now();
    });
    const pause = (): Promise<void> => sleep(ASK_GAP_MS, undefined, { ref: false });
    this.#last = next.then(pause, pause);
    return (this.#next = next);
  }
}
