import type { Clock } from "../../../shared/clock.ts";
import type { Edits } from "../../stores/store.ts";
import type { Log } from "../support/log.ts";
import type { Directory } from "./directory.ts";

const POLL_MS = 1000;
const BATCH = 1000;

export interface EditWatcherParts {
  readonly edits: Edits;
  readonly directory: Pick<Directory, "all" | "loadsEnded">;
  readonly clock: Clock;
  readonly log: Log;
}

/** Drops the loaded entities that an operator has edited. Their clients reconnect, and so get to see the edit. */
export class EditWatcher {
  readonly #parts: EditWatcherParts;
  readonly #seen = new Map<string, string>();
  #isFailing = false;
  /** Cancels the next look. There is none before the start and after the stop. */
  #cancel: (() => void) | undefined;

  constructor(parts: EditWatcherParts) {
    this.#parts = parts;
  }

  start(): void {
    this.#cancel = this.#parts.clock.after(POLL_MS, () => {
      void this.#look().then(() => this.#cancel && this.start());
    });
  }

  stop(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }

  async #look(): Promise<void> {
    const { edits, log } = this.#parts;
    try {
      for (const [type, stamp] of await edits.stamps()) {
        if (this.#seen.get(type) === stamp) continue;
        await this.#dropEdited(type);
        this.#seen.set(type, stamp);
      }
      this.#isFailing = false;
    } catch (err) {
      if (this.#cancel && !this.#isFailing)
        log.warn({ err }, "Until the store answers, an entity notices an operator's edit at its next write");
      this.#isFailing = true;
    }
  }

  async #dropEdited(type: string): Promise<void> {
    const { edits, directory, log } = this.#parts;
    // One that is being loaded may have been read before the edit.
    await directory.loadsEnded((id) => id.startsWith(`${type}:`));
    const loaded = directory.all().filter(({ data }) => data.type === type);
    for (let start = 0; start < loaded.length && this.#cancel; start += BATCH) {
      const batch = loaded.slice(start, start + BATCH);
      const keys = batch.map(({ data }) => data.key);
      const revisions = await edits.revisions(type, keys);
      for (const live of batch) {
        // A write that is on its way has taken its revision already, and meets the edit by itself.
        if (live.gone || !((revisions.get(live.data.key) ?? 0) > live.data.revision)) continue;
        log.info({ entity: live.data.id }, "An operator has edited the entity, so it is loaded again");
        live.discard();
      }
    }
  }
}
