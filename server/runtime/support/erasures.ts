/** Remembers which players were erased, so that work from before does not act for them or bring their data back. */
import { MetaroomError } from "../../../shared/errors.ts";
import { FORMAT, type Store } from "../../stores/store.ts";

/** The kind of note. Its id is the player's, and it holds nothing else about them. */
const ERASED = "erased";

export class ErasedError extends MetaroomError {
  constructor() {
    super("NOT_FOUND", "The player has been erased.");
  }
}

export class Erasures {
  readonly #store: Pick<Store, "load" | "getNote" | "putNote">;
  readonly #profileType: string;

  constructor(store: Pick<Store, "load" | "getNote" | "putNote">, profileType: string) {
    this.#store = store;
    this.#profileType = profileType;
  }

  add(playerId: string, at: number): Promise<void> {
    return this.#store.putNote({ format: FORMAT, kind: ERASED, id: playerId, body: { at } });
  }

  /** An erased player who logs in again gets a new profile, and from then on counts as any other. */
  async has(playerId: string): Promise<boolean> {
    if (!(await this.#store.getNote(ERASED, playerId))) return false;
    return !(await this.#store.load({ type: this.#profileType, key: playerId }));
  }
}
