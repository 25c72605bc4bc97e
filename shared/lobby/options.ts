import { BOOLEAN, checkOptions, FUNCTION, refuse, type Rule } from "../define/check.ts";
import type { Entity } from "../define/entity.ts";
import { isEntity } from "../define/game.ts";
import { createRef, type CommandValue } from "../define/refs.ts";
import type { Immutable } from "../state/shape.ts";
import { isRecord } from "../value.ts";
import type { Lineup } from "./arrival.ts";
import { safeName } from "./names.ts";
import { lobbyLimits, type LobbyContext, type LobbyPlayer } from "./state.ts";

/** What `defineLobby` takes: how to describe a player, how to open a match, and the size of a match. */
export interface LobbyOptions<Profile extends Entity = Entity> {
  /** The game's profile entity. */
  readonly profile: Profile;
  /** A player's public name and rating. The server reads them from the profile; no client is asked. */
  readonly describe: (
    profile: Immutable<Profile["types"]["state"]>,
    playerId: string,
  ) => { readonly name: string; readonly rating?: number };
  /**
   * The server-only command that opens the match with this key: `(key) => match.ref(key).bind("open")`.
   * Its arguments are a `Lineup`, and it must call `awaitPlayers`.
   */
  readonly open: (key: string) => CommandValue<Lineup>;
  /**
   * The server-only command that takes an erased player out of the match with this key:
   * `(key) => match.ref(key).bind("forget")`. The lobby's own `forget` sends it to the matches that it knows of.
   */
  readonly forget?: (key: string) => CommandValue<{ player: string }>;
  /** Players in a match: 2 unless given. With a range, players choose, and a host may start at `min`. */
  readonly seats?: number | { readonly min: number; readonly max: number };
  /** Whether a host may fill the free seats with bots. The match plays them. */
  readonly bots?: boolean;
  /** The rating gap that a queued player accepts: 100 at first and 50 more each second, unless given. */
  readonly window?: { readonly initial: number; readonly perSecond: number };
  /** How long a disconnected player keeps a ticket or a seat, without being matched: 30,000. */
  readonly awayMs?: number;
}

/** The options with their defaults. */
export interface Rules extends Required<Pick<LobbyOptions, "open" | "bots" | "window" | "awayMs">> {
  readonly forget: LobbyOptions["forget"];
  readonly seats: { readonly min: number; readonly max: number };
  /** Reads a player's profile, if they have one. */
  readonly lookUp: (context: LobbyContext, playerId: string) => LobbyPlayer | undefined;
}

const isAmount = (value: unknown): boolean => typeof value === "number" && value >= 0;
const isSeats = (value: unknown): value is number =>
  Number.isInteger(value) && (value as number) >= 2 && (value as number) <= lobbyLimits.seats;

const OPTIONS: Record<string, Rule> = {
  profile: ["made with defineEntity()", isEntity],
  describe: FUNCTION,
  open: FUNCTION,
  forget: FUNCTION,
  seats: [
    `a whole number from 2 to ${lobbyLimits.seats}, or { min, max } of such`,
    (value) => (isRecord(value) ? isSeats(value.min) && isSeats(value.max) : isSeats(value)),
  ],
  bots: BOOLEAN,
  window: [
    "{ initial, perSecond }, neither of them negative",
    (value) => isRecord(value) && isAmount(value.initial) && isAmount(value.perSecond),
  ],
  awayMs: ["a number of milliseconds", isAmount],
};

export function readOptions<Profile extends Entity>(options: LobbyOptions<Profile>): Rules {
  checkOptions("The lobby", options, OPTIONS, ["profile", "describe", "open"]);
  const { profile, describe, open, seats = 2, bots = false, awayMs = 30_000 } = options;
  const range = typeof seats === "number" ? { min: seats, max: seats } : seats;
  if (range.min > range.max) refuse(`The lobby's "seats" has a min above its max. Swap them.`);
  return {
    open,
    forget: options.forget,
    bots,
    awayMs,
    seats: range,
    window: options.window ?? { initial: 100, perSecond: 50 },
    lookUp({ read }, id) {
      const state = read(createRef(profile, id));
      if (state === undefined) return undefined;
      const { name, rating = 0 } = describe(state as Immutable<Profile["types"]["state"]>, id);
      const short = [...name].slice(0, lobbyLimits.name).join("");
      return { id, name: safeName(short, ""), rating: Math.round(rating) };
    },
  };
}
