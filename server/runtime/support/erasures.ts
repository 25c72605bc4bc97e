/**
 * Remembers which players were erased, so that work from before does not act for them or bring their data back.
 * An erased player who logs in again begins a new life under the same id.
 */
import type { Game } from "../../../shared/define/game.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import type { Order } from "../../../shared/execute/types.ts";
import { SERVER } from "../../../shared/ids.ts";
import { FORMAT, type Note, type Store } from "../../stores/store.ts";
import { ownerOf } from "./owner.ts";

/** The kind of note. Its id is the player's, and it holds nothing else about them. */
const ERASED = "erased";

/**
 * - `erasing` → `erased` when all of the player is gone and the game's hook has run.
 * - `erased` → `returned` at their next login.
 */
export type Mark = {
  readonly state: "erasing" | "erased" | "returned";
  /** The id of the erasure. */
  readonly erasure: string;
  /** When it ended, or began if it has not ended. It also names the life that follows. */
  readonly at: number;
  /** Once it has ended: the account's epoch then. Tokens of earlier epochs are the erased player's. */
  readonly epoch?: number;
};

/** To everybody else an erased player's entities are just missing. The player is told why. */
export class ErasedError extends MetaroomError {
  constructor(code: "NOT_FOUND" | "ERASED" = "NOT_FOUND") {
    super(code, "This player has been erased.");
  }
}

export class Erasures {
  readonly #store: Pick<Store, "getNote" | "swapNote">;
  readonly #game: Game;

  constructor(store: Pick<Store, "getNote" | "swapNote">, game: Game) {
    this.#store = store;
    this.#game = game;
  }

  async markOf(playerId: string): Promise<Mark | undefined> {
    return (await this.#store.getNote(ERASED, playerId))?.body as Mark | undefined;
  }

  /** Throws unless the stored mark is still `read`, so a process that was frozen cannot take a player's new life. */
  async mark(playerId: string, read: Mark | undefined, next: Mark): Promise<Mark> {
    const noteOf = (body: Mark): Note => ({ format: FORMAT, kind: ERASED, id: playerId, body });
    if (await this.#store.swapNote({ read: read && noteOf(read), next: noteOf(next) })) return next;
    throw new MetaroomError("UNAVAILABLE", "Another process has worked on this erasure meanwhile.");
  }

  /** When the player's present life began: 0 for one who was never erased, and never for one who has not returned. */
  async lifeOf(playerId: string | undefined): Promise<number> {
    const mark = playerId === undefined || playerId === SERVER ? undefined : await this.markOf(playerId);
    if (!mark) return 0;
    return mark.state === "returned" ? mark.at : Infinity;
  }

  /** Whether the player is erased and has not logged in since. */
  async has(playerId: string): Promise<boolean> {
    return (await this.lifeOf(playerId)) === Infinity;
  }

  /** Throws `ERASED` if a session of that epoch is from before an erasure of its player. */
  async checkSession(playerId: string, epoch: number): Promise<void> {
    const mark = await this.markOf(playerId);
    if (mark && epoch < (mark.epoch ?? Infinity)) throw new ErasedError("ERASED");
  }

  /** Whether a command that was made at that time is for a player who has been erased since, or has the rights of one. */
  async isVoid(order: Order, madeAt: number): Promise<boolean> {
    const lives = await Promise.all([order.by, ownerOf(this.#game, order)].map((id) => this.lifeOf(id)));
    return madeAt < Math.max(...lives);
  }
}
