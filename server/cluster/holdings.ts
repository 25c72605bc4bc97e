import type { ProcessState, Run } from "./scripts.ts";

const BATCH = 1000;

/** The entities that this process believes it owns, and their upkeep in Redis. */
export class Holdings {
  loaded: () => Iterable<string> = () => [];
  lost: (entityId: string) => void = () => {};
  readonly #run: Run;
  readonly #processId: string;
  /** The claims that Redis has not answered yet. It may have granted them already. */
  readonly #claims = new Set<{ readonly entityId: string }>();
  // An entity is granted before it is loaded, and some never are. A grant ends at the second sweep after it.
  #granted = new Set<string>();
  #grantedBefore = new Set<string>();

  constructor(run: Run, processId: string) {
    this.#run = run;
    this.#processId = processId;
  }

  /** Gives the answer of the script `claim`. */
  async claim(entityId: string, state: ProcessState): Promise<string | null> {
    const claim = { entityId };
    this.#claims.add(claim);
    try {
      const owner = await this.#run<string | null>("claim", entityId, state);
      if (owner === this.#processId) this.#granted.add(entityId);
      return owner;
    } finally {
      this.#claims.delete(claim);
    }
  }

  release(entityId: string, heir?: string): void {
    this.#forget(entityId);
    // If this fails the entity stays ours, which is harmless, until a sweep.
    (heir ? this.#run("handOver", entityId, heir) : this.#run("release", entityId)).catch(() => {});
  }

  /** After a gap in the lease: keeps what nobody else can have touched. Gives the number lost. */
  async reclaim(): Promise<number> {
    const ids = [...this.#all()];
    let lost = 0;
    for (let start = 0; start < ids.length; start += BATCH) {
      const batch = ids.slice(start, start + BATCH);
      const kept = await this.#run<number[]>("reclaim", ...batch);
      for (const id of batch.filter((_id, index) => !kept[index])) {
        this.#lose(id);
        lost++;
      }
    }
    return lost;
  }

  /** Gives the number lost. */
  loseAll(): number {
    const ids = this.#all();
    for (const id of ids) this.#lose(id);
    return ids.size;
  }

  /** Releases the entities that were assigned to this process and never loaded. */
  async sweep(): Promise<void> {
    let inUse = new Set<string>();
    const isStray = (id: string): boolean => !inUse.has(id);
    this.#grantedBefore = this.#granted;
    this.#granted = new Set();
    let cursor = "0";
    do {
      const [next, ids] = await this.#run<[string, string[]]>("listOwned", cursor);
      // What is in use is read in the tick of the release, since a later claim reaches Redis after it.
      if (ids.some(isStray)) {
        inUse = this.#all();
        for (const { entityId } of this.#claims) inUse.add(entityId);
      }
      const strays = ids.filter(isStray);
      if (strays.length > 0) await this.#run("release", ...strays);
      cursor = next;
    } while (cursor !== "0");
  }

  #all(): Set<string> {
    return new Set([...this.loaded(), ...this.#granted, ...this.#grantedBefore]);
  }

  #forget(entityId: string): void {
    this.#granted.delete(entityId);
    this.#grantedBefore.delete(entityId);
  }

  #lose(entityId: string): void {
    this.#forget(entityId);
    this.lost(entityId);
  }
}
