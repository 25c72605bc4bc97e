// The names of players and guilds.
import { isPlayerId } from "metaroom";
import { playerName } from "metaroom/lobby";
import { z } from "zod";

export const Name = playerName(20);

const INVISIBLE = /\p{Default_Ignorable_Code_Point}/gu;

/** The form in which names are compared, so that "Ann", "ANN" and "Ａｎｎ" are one name. */
export const fold = (name: string): string =>
  name.normalize("NFKC").replace(INVISIBLE, "").toLowerCase().replace(/\s+/g, " ").trim();

/** A player's id, as a command takes it. */
export const PlayerId = z.string().refine(isPlayerId, "That is no player's id.");
