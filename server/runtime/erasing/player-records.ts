/** Finds all that the store holds about one player, for an export or an erasure. */
import type { Game } from "../../../shared/define/game.ts";
import type { Address, Key } from "../../../shared/define/refs.ts";
import type { Store } from "../../stores/store.ts";
import { INCIDENT, type Incident } from "../commands/incidents.ts";
import type { DeadLetter, DeadLetters } from "../delivery/dead-letters.ts";
import { eachNote } from "../support/notes.ts";
import { isPlayersOwn, ownerOf } from "../support/owner.ts";

export interface RecordsParts {
  readonly game: Game;
  readonly store: Store;
  readonly deadLetters: DeadLetters;
}

/** The stored entities that are the player's, the profile first, with up to `limit` further keys of each type. */
export async function entitiesOf(
  { game, store }: RecordsParts,
  playerId: string,
  limit: number,
): Promise<Address[]> {
  const owned: Address[] = [];
  for (const entity of game.entities.values()) {
    const type = entity.name;
    if (!isPlayersOwn(game, entity)) continue;
    const own: Key = entity.keyType === "integer" ? Number(playerId) : playerId;
    const canExist = typeof own === "string" || (Number.isSafeInteger(own) && `${own}` === playerId);
    if (canExist && (await store.load({ type, key: own }))) owned.push({ type, key: own });
    if (typeof own === "string")
      for (const key of await store.keys(type, `${playerId}:`, limit)) owned.push({ type, key });
  }
  return owned;
}

/** The dead letters that are for the player or in their name. What they sent to others is the others' due. */
export async function* lettersOf(
  { game, deadLetters }: RecordsParts,
  playerId: string,
): AsyncGenerator<DeadLetter> {
  for (
    let page: DeadLetter[] = [];
    (page = await deadLetters.list({ before: page.at(-1)?.id, limit: 100 })).length > 0;
  )
    yield* page.filter(({ from, to = from, by }) => by === playerId || ownerOf(game, to) === playerId);
}

/** Reads them all: one that the server or another player set off may hold this player's state too. */
export async function* incidentsOf(
  { game, store }: RecordsParts,
  playerId: string,
): AsyncGenerator<Incident> {
  for await (const { body } of eachNote(store, INCIDENT, { limit: 50 })) {
    const incident = body as unknown as Incident;
    const named = [incident, ...(incident.before ?? []), ...(incident.from ? [incident.from] : [])];
    if (incident.player === playerId || named.some((address) => ownerOf(game, address) === playerId))
      yield incident;
  }
}
