import { accessByKey, isOwned } from "../../../shared/define/access.ts";
import type { Game } from "../../../shared/define/game.ts";
import type { Address } from "../../../shared/define/refs.ts";
import type { Entity } from "../../../shared/define/entity.ts";
import { isPlayerId } from "../../../shared/ids.ts";

/** Whether each entity of the type belongs to the player whom its key names. */
export function isPlayersOwn(game: Game, entity: Entity): boolean {
  return (
    entity === game.profile || entity.keyType === "player" || (entity.keyType !== "single" && isOwned(entity))
  );
}

/** The player whose entity this is. A shared entity is nobody's, whatever its key looks like. */
export function ownerOf(game: Game, { type, key }: Address): string | undefined {
  const entity = game.entities.get(type);
  if (!entity || !isPlayersOwn(game, entity)) return undefined;
  const [head] = String(key).split(":", 1);
  return isPlayerId(head) && accessByKey(entity, key, head) !== false ? head : undefined;
}
