import { z } from "zod";
import type { Entity } from "../define/entity.ts";
import { display } from "./display.ts";
import { forget } from "./forget.ts";
import { readOptions, type LobbyOptions, type Rules } from "./options.ts";
import { announcingLobby, placeOf, tell, withdraw } from "./places.ts";
import { activated, dropAbsent, joined, left, tidy } from "./presence.ts";
import { joinQueue, matchQueue } from "./queue.ts";
import { joinTable, openTable, startTable } from "./tables.ts";

const mode = "serverPatch";
const Id = z.string().max(64);

function build(rules: Rules) {
  const { min, max } = rules.seats;
  const Seats = z.int().min(min).max(max);
  return announcingLobby.extend({
    onActivate: activated,
    onJoin: (context) => joined(context, rules),
    onLeave: left,
    // The prefix keeps a timer that a game adds with `extend` from replacing one of these by accident.
    timers: {
      "lobby.display": { every: 250, run: (context) => display(context, rules) },
      "lobby.match": { every: 500, run: (context) => matchQueue(context, rules) },
      "lobby.absent": { every: 1000, run: (context) => dropAbsent(context, rules) },
      "lobby.tidy": { every: 15_000, run: tidy },
    },
    commands: (command) => ({
      /** Joins the queue for a match of `seats` players, the fewest unless given. Leaves any table. */
      quickMatch: command({
        mode,
        args: z.object({ seats: Seats.default(min) }).prefault({}),
        run: (context, { seats }) => joinQueue(context, rules, seats),
      }),
      /** Opens a table, with the most seats unless given, and returns its id. A private one is not listed. */
      openTable: command({
        mode,
        args: z.object({ seats: Seats.default(max), private: z.boolean().default(false) }).prefault({}),
        run: (context, args) => openTable(context, rules, args.seats, args.private),
      }),
      /** Takes a seat. The match starts when the last one is taken. */
      joinTable: command({
        mode,
        args: z.object({ table: Id }),
        run: (context, { table }) => joinTable(context, rules, table),
      }),
      /** The host starts with those who are seated, or with `bots` in the free seats. */
      startTable: command({
        mode,
        args: z.object({ bots: z.boolean().default(false) }).prefault({}),
        run: (context, { bots }) => startTable(context, rules, bots),
      }),
      /** Leaves the queue or the table. The place that it returns is not idle if a match came first. */
      cancel: command({
        mode,
        run(context) {
          withdraw(context, context.playerId);
          return tell(context, context.playerId);
        },
      }),
      /** Says that the player has found this match, or is done with it: their place is idle again. */
      dismiss: command({
        mode,
        args: z.object({ match: Id }),
        run(context, { match }) {
          const { state, playerId } = context;
          if (state.summons.get(playerId)?.match !== match) return;
          state.summons.delete(playerId);
          tell(context, playerId);
        },
      }),
      /** For a backend's `onErase`: takes the player out of the queue, the tables and the latest matches. */
      forget: command({
        mode,
        serverOnly: true,
        args: z.object({ player: Id }),
        run: (context, { player }) => forget(context, rules, player),
      }),
    }),
    queries: (query) => ({
      /** The caller's place. Only the server knows it: ask through `session.entity(lobby.ref()).queries`. */
      place: query({ run: ({ state, playerId }) => placeOf(state, playerId) }),
    }),
  });
}

/** What `defineLobby` returns. */
export type Lobby = ReturnType<typeof build>;

/**
 * Defines the single entity "lobby", where players find each other. List it in the game's `entities`.
 *
 *     const lobby = defineLobby({
 *       profile,
 *       describe: ({ name, rating }) => ({ name, rating }),
 *       seats: { min: 2, max: 4 },
 *       bots: true,
 *       open: (key) => match.ref(key).bind("open"),
 *     });
 *
 * The match is an entity with a string key, `createdBy: "server"` and `awaited: t.array("string")` in its
 * state. Its `open` command takes a `Lineup` and calls `awaitPlayers`; its `onJoin` calls `arrive`.
 * A page subscribes to `lobby.ref()`, shows its state, and follows its player with `watchPlace`.
 */
export function defineLobby<Profile extends Entity>(options: LobbyOptions<Profile>): Lobby {
  return build(readOptions(options));
}
