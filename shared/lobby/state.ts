/** What the lobby holds. Its hidden fields are all `secret`, so every subscriber shares one encoding. */
import { schema, t } from "@colyseus/schema";
import { z } from "zod";
import type { ServerContext } from "../define/context.ts";
import { defineEntity } from "../define/entity.ts";
import { secret } from "../state/hidden.ts";

export const lobbyLimits = {
  /** What every subscriber is sent: players, open tables and recent matches. */
  shown: { players: 12, tables: 20, matches: 5 },
  /** Characters of a name, and seats at a table. */
  name: 40,
  seats: 16,
  /** Players in the queue, tables, and players whose new match is remembered. */
  queue: 20_000,
  tables: 5000,
  remembered: 30_000,
  /** Matches made in one round, well under the messages that an entity may have on their way. */
  matchesPerRound: 200,
} as const;

/** A player as the lobby shows them. */
export interface LobbyPlayer {
  /** The key of the player's profile. */
  readonly id: string;
  /** From the lobby's `describe`. It is the player's own text, so never show it as markup. */
  readonly name: string;
  /** From the lobby's `describe`. Quick match pairs players whose ratings are close. */
  readonly rating: number;
}

/** Where one player stands in the lobby. Only that player is told. */
export type Place =
  | { readonly status: "idle" }
  | { readonly status: "queued"; readonly seats: number; readonly since: number }
  | {
      readonly status: "seated";
      /** The id to pass to `joinTable`. Of a private table it is the secret to put in a link. */
      readonly table: string;
      readonly private: boolean;
      readonly seats: number;
      /** The host comes first. */
      readonly players: readonly LobbyPlayer[];
    }
  /** The players are found and the match is being opened. It is too late to cancel. */
  | { readonly status: "starting" }
  /** The match with this key exists, and waits for the player to subscribe. */
  | { readonly status: "matched"; readonly match: string };

const Player = schema({ id: t.string(), name: t.string(), rating: t.int32() }, "LobbyPlayer");
const Table = schema({ seats: t.uint8(), players: t.array(Player) }, "LobbyTable");
const Match = schema({ since: t.float64(), players: t.array(Player) }, "LobbyMatch");
const Ticket = schema({ player: t.ref(Player), seats: t.uint8(), since: t.float64() }, "LobbyTicket");
const Summons = schema({ match: t.string(), since: t.float64(), ready: t.boolean() }, "LobbySummons");

const State = schema(
  {
    /** How many players are subscribed, and how many of them are in the queue. */
    online: t.uint32(),
    queued: t.uint32(),
    /** Some of those who are online. */
    players: t.array(Player),
    /** The oldest public tables with a free seat, by id. */
    tables: t.map(Table),
    /** The latest matches that did not start at a private table, by key. */
    matches: t.map(Match),

    // The public fields are copied from these at intervals, so a change here sends nothing to the crowd.
    queue: secret(t.map(Ticket)),
    allTables: secret(t.map(Table)),
    tableOf: secret(t.map("string")),
    summons: secret(t.map(Summons)),
    latest: secret(t.map(Match)),
    tablesOpened: secret(t.float64()),
    /** About when the lobby last ran while somebody waited. */
    aliveAt: secret(t.float64()),
  },
  "Lobby",
);

const Presence = schema(
  {
    /** Who is subscribed, and each one's index in that list. */
    online: t.array("string"),
    indexOf: t.map("uint32"),
    /** Since when each player who has a ticket or a seat has been gone. */
    away: t.map("float64"),
    shownAt: t.float64(),
    rereadAt: t.float64(),
    rereads: t.float64(),
  },
  "LobbyPresence",
);

export const bareLobby = defineEntity("lobby", {
  key: "single",
  access: "open",
  state: State,
  transient: Presence,
  events: { place: z.custom<Place>() },
  rejections: [
    "ALREADY_MATCHED",
    "LOBBY_FULL",
    "NO_BOTS",
    "NO_PROFILE",
    "NO_SUCH_TABLE",
    "NOT_HOST",
    "PLAYER_AWAY",
    "TABLE_FULL",
    "TOO_FEW_PLAYERS",
  ],
});

export type LobbyContext = ServerContext<(typeof bareLobby)["types"]>;
