/** Keeps the states of a player's erased entities until the game's `onErase` has seen them, through any crash. */
import type { Clock } from "../../../shared/clock.ts";
import { resolve, type Game } from "../../../shared/define/game.ts";
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { hasCode, MetaroomError } from "../../../shared/errors.ts";
import { limits } from "../../../shared/limits.ts";
import { pack, unpack, type Json } from "../../../shared/value.ts";
import { FORMAT, type EntityDocument, type Store } from "../../stores/store.ts";
import { EntityData } from "../entity/entity-data.ts";
import type { Log } from "../support/log.ts";
import { versionOf } from "../support/outline.ts";

/** The kind of note. Its id is the entity's. */
const LAST_STATE = "lastState";

export interface LastStatesParts {
  readonly game: Game;
  readonly store: Pick<Store, "putNote" | "getNote" | "deleteNotes">;
  readonly clock: Clock;
  readonly log: Log;
}

export class LastStates {
  readonly #parts: LastStatesParts;

  constructor(parts: LastStatesParts) {
    this.#parts = parts;
  }

  keep(player: string, address: Address, document: EntityDocument): Promise<void> {
    const { format = null, version = 1, state = null } = document;
    const body: Json = { format, version, state, revision: 1 };
    return this.#parts.store.putNote({ format: FORMAT, kind: LAST_STATE, id: idOf(address), player, body });
  }

  /** The state as today's rules have it. One that they cannot read counts as missing, since nobody can mend it now. */
  async read(player: string, ref: Address): Promise<unknown> {
    const { game, store, clock, log } = this.#parts;
    const { entity, type, key } = resolve(game, ref);
    const note = await store.getNote(LAST_STATE, idOf({ type, key }));
    if (note?.player !== player) return undefined;
    const document = note.body as EntityDocument;
    if (Number(document.version) > versionOf(entity))
      throw new MetaroomError("UNAVAILABLE", `The last state of a ${type} needs newer rules than these.`);
    try {
      const { replica } = EntityData.from(entity, key, document, clock.now());
      return unpack(pack(replica.state, "The state", limits.stateBytes * 2));
    } catch (error) {
      if (!hasCode(error, "BAD_STORED_STATE")) throw error;
      log.error({ err: error, entity: note.id }, "onErase gets no last state of a damaged entity");
      return undefined;
    }
  }

  drop(player: string): Promise<void> {
    return this.#parts.store.deleteNotes(LAST_STATE, { player });
  }
}
