/** The match's side: it tells the lobby that it is open, and it alone decides whether everyone has come. */
import { z } from "zod";
import type { Context } from "../define/context.ts";
import { isCommandValue, type CommandValue } from "../define/refs.ts";

/** The arguments of the command that opens a match. */
export const Lineup = z.object({
  /** The host of a table comes first, and bots last. A bot's id, like `"bot:1"`, is no player's. */
  players: z.array(z.object({ id: z.string(), name: z.string(), rating: z.number(), bot: z.boolean() })),
  /** How they met. */
  via: z.enum(["queue", "table", "link"]),
  /** Gives the players the match's key. `awaitPlayers` sends it. */
  announce: z.custom<CommandValue>(isCommandValue),
});
/** Who plays in a new match, and how they met. The command that opens the match gets it. */
export type Lineup = z.infer<typeof Lineup>;

/** The context of a match whose state has `awaited: t.array("string")`. */
interface MatchContext extends Pick<Context, "playerId" | "send" | "remind" | "cancelReminder"> {
  /** `awaited` holds the ids of the players who have not subscribed yet. */
  readonly state: { awaited: string[] };
}

const REMINDER = "arrival";

/**
 * For the command that opens a match: lists the people of the lineup in `state.awaited` and has the lobby
 * call them. Unless all arrive `within` so many milliseconds, `otherwise` runs, on a durable reminder
 * named "arrival". It should call the match off, or go on without those still in `state.awaited`.
 */
export function awaitPlayers(
  { state, send, remind }: MatchContext,
  lineup: Lineup,
  { within, otherwise }: { readonly within: number; readonly otherwise: CommandValue },
): void {
  state.awaited = lineup.players.filter(({ bot }) => !bot).map(({ id }) => id);
  remind(REMINDER, { after: within }, otherwise);
  send(lineup.announce);
}

/** For the match's `onJoin`: takes the player off `state.awaited`. True once, when the last has come. */
export function arrive({ state, playerId, cancelReminder }: MatchContext): boolean {
  if (!state.awaited.includes(playerId)) return false;
  state.awaited = state.awaited.filter((id) => id !== playerId);
  if (state.awaited.length > 0) return false;
  cancelReminder(REMINDER);
  return true;
}
