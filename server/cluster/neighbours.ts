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
  /** By each of a process's ids. */
  readonly #known = new Map<string, { readonly neighbour: Neighbour; readonly since: number }>();
  /** The searches that wait. Each hears every answer, so a process that stands still holds up none for another. */
  readonly #searches = new Set<(neighbour: Neighbour) => void>();
  /** The next round of asking. It has not begun, so it will find a process that has only just started. */
  #next: Promise<void> | undefined;
  /** Resolves when a round may begin. That does not wait for the end of the last. */
  #gap: Promise<void> = Promise.resolve();

  constructor(cluster: Pick<Cluster, "serve" | "requestAll">, describeSelf: () => Neighbour) {
    this.#cluster = cluster;
    cluster.serve("address", async () => describeSelf());
  }

  /** The live process that has this id, if there is one. */
  async find(id: string): Promise<Neighbour | undefined> {
    for (const [each, { since }] of this.#known)
      if (performance.now() - since > KNOWN_MS) this.#known.delete(each);
    const known = this.#known.get(id)?.neighbour;
    // One without an address may have been starting, and listen by now.
    if (known?.address) return known;
    return new Promise((resolve, reject) => {
      const search = (neighbour: Neighbour): unknown => neighbour.ids.includes(id) && resolve(neighbour);
      this.#searches.add(search);
      void this.#ask()
        .then(() => resolve(undefined), reject)
        .finally(() => this.#searches.delete(search));
    });
  }

  #ask(): Promise<void> {
    if (this.#next) return this.#next;
    const next = this.#gap.then(async () => {
      this.#next = undefined;
      await this.#cluster.requestAll("address", null, (answer) => this.#hear(answer as Neighbour));
    });
    this.#gap = this.#gap.then(() => sleep(ASK_GAP_MS, undefined, { ref: false }));
    return (this.#next = next);
  }

  #hear(neighbour: Neighbour): void {
    for (const id of neighbour.ids) this.#known.set(id, { neighbour, since: performance.now() });
    for (const search of this.#searches) search(neighbour);
  }
}
