import { schema, t } from "@colyseus/schema";
import { secret, visibleTo, type Immutable, type StateOf } from "metaroom";

/** In place of a seat's index. */
export const NO_SEAT = -1;

const Seat = schema(
  {
    /** Empty for a bot, so no client sees its hand. */
    player: t.string(),
    name: t.string(),
    rating: t.int32(),
    hand: visibleTo("player", t.array("string")),
    /** The length of a hidden array is hidden with it, so the public size is a field of its own. */
    handSize: t.uint8(),
    /** Turns in a row that the clock had to play. */
    missed: t.uint8(),
    /** The bot plays this seat: always without a player, otherwise until the player is back. */
    auto: t.boolean(),
  },
  "Seat",
);

const Pair = schema({ attack: t.string(), defence: t.string() }, "Pair");

export const Table = schema(
  {
    /** "waiting" for the `awaited`; "playing" and "drawing" for each bout; "over", or "cancelled" if too few came. */
    phase: t.string().default("waiting"),
    awaited: t.array("string"),
    seats: t.array(Seat),
    /** Drawn from the end. */
    deck: secret(t.array("string")),
    deckSize: t.uint8(),
    /** The deck's bottom card, which lies face up. */
    trump: t.string(),
    discarded: secret(t.array("string")),
    /** The cards of this bout. */
    pairs: t.array(Pair),
    /** The bout before, which a page shows until the next attack, and who took it. */
    lastPairs: t.array(Pair),
    taker: t.int8().default(NO_SEAT),
    attacker: t.int8(),
    defender: t.int8(),
    turn: t.int8().default(NO_SEAT),
    /** When the clock plays for the seat whose turn it is; 0 until the server has set it. */
    deadline: t.float64(),
    /** The turn clock keeps these two as well. */
    extensions: t.uint8(),
    connected: t.array("string"),
    fool: t.int8().default(NO_SEAT),
  },
  "Table",
);

export type TableState = StateOf<typeof Table>;
export type TableView = Immutable<TableState>;
