import { type Table, type Tables, written } from "./embedded-tables.ts";

/** Changes that reach the disk together. */
export class Batch {
  readonly changes: [table: Table, key: Buffer, value: string | undefined][] = [];
  /** Runs once they are there. */
  readonly afterwards: (() => void)[] = [];
  resolve!: () => void;
  reject!: (error: unknown) => void;
  readonly durable = new Promise<void>((resolve, reject) => Object.assign(this, { resolve, reject }));

  constructor() {
    this.durable.catch(() => {});
  }

  put(table: Table, key: Buffer, value: string): void {
    this.changes.push([table, key, value]);
  }

  remove(table: Table, key: Buffer): void {
    this.changes.push([table, key, undefined]);
  }
}

/**
 * Writes one batch at a time while the next one fills. Each builds on the one before, so a failure takes
 * the waiting batch with it; LMDB's own queue would write that one and leave a gap.
 */
export class Batches {
  readonly #tables: Tables;
  readonly #onFailure: () => void;
  #writing: Batch | undefined;
  #filling = new Batch();

  constructor(tables: Tables, onFailure: () => void) {
    this.#tables = tables;
    this.#onFailure = onFailure;
  }

  get next(): Batch {
    return this.#filling;
  }

  /** Resolves when every change so far is on disk. */
  async flush(): Promise<void> {
    const batch = this.#filling;
    if (batch.changes.length === 0) return this.#writing?.durable;
    if (!this.#writing) void this.#drain();
    return batch.durable;
  }

  async #drain(): Promise<void> {
    while (this.#filling.changes.length > 0) {
      const batch = (this.#writing = this.#filling);
      this.#filling = new Batch();
      try {
        await written(this.#send(batch));
        for (const step of batch.afterwards) step();
        batch.resolve();
      } catch (error) {
        batch.reject(error);
        this.#filling.reject(error);
        this.#filling = new Batch();
        this.#onFailure();
      }
    }
    this.#writing = undefined;
  }

  #send({ changes }: Batch): Promise<unknown> {
    return this.#tables.root.batch(() => {
      for (const [table, key, value] of changes) {
        void (value === undefined ? table.remove(key) : table.put(key, value));
      }
    });
  }
}
