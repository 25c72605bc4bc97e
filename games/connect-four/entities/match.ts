/** Two players at one board, for one game or several. Anyone who has its key may watch. */
import { schema, t } from "@colyseus/schema";
import { defineEntity, type CommandValue, type Context } from "metaroom";
import { arrive, awaitPlayers, Lineup, turnClock } from "metaroom/lobby";
import { z } from "zod";
import { Config } from "../config.ts";
import { connectsFour, emptyBoard, isFull, landingCell } from "../rules/board.ts";
import { ratingChange } from "../rules/elo.ts";
import { Move, profile } from "./profile.ts";

const Seat = schema(
  {
    /** Empty once the player has been erased. */
    id: t.string(),
    name: t.string(),
    rating: t.int32(),
    /** What the last game did to the rating. */
    points: t.int32(),
    wantsRematch: t.boolean(),
  },
  "Seat",
);

const Match = schema(
  {
    /** "waiting" for the players, "playing", "over", or "cancelled" because one never came. */
    phase: t.string().default("waiting"),
    /** Seat 0 plays disc 1, and seat 1 disc 2. */
    seats: t.array(Seat),
    awaited: t.array("string"),
    board: t.array("uint8"),
    games: t.uint32(),
    /** The seat that moves next. */
    turn: t.uint8(),
    /** The turn clock keeps these three. */
    deadline: t.float64(),
    extensions: t.uint8(),
    connected: t.array("string"),
    /** The winner's seat, if any, and how the game ended: "line", "draw", "resigned" or "timeout". */
    winner: t.uint8().optional(),
    ending: t.string(),
  },
  "Match",
);

const bare = defineEntity("match", {
  state: Match,
  config: Config,
  access: "open",
  createdBy: "server",
  rejections: ["COLUMN_FULL", "GAME_OVER", "NOT_A_PLAYER", "NOT_OVER", "NOT_STARTED", "NOT_YOUR_TURN"],
});

type MatchContext = Context<(typeof bare)["types"]>;

const isPlayer = ({ state, playerId }: MatchContext): boolean =>
  state.seats.some(({ id }) => id === playerId);

const clock = turnClock<MatchContext>({
  reminder: "turn",
  timeUp: ({ key }): CommandValue => timed.ref(key).bind("timeUp"),
  graceMs: ({ config }) => config.graceSeconds * 1000,
  isPlayer,
});

function withdrawOffers({ state, cancelReminder }: MatchContext): void {
  if (!state.seats.some((seat) => seat.wantsRematch)) return;
  for (const seat of state.seats) seat.wantsRematch = false;
  cancelReminder("rematch");
}

/** The results are stored with the last move, and delivered once even if the process dies right after. */
function finish(context: MatchContext, ending: string, winner?: number): void {
  const { state, key, config, send } = context;
  Object.assign(state, { phase: "over", ending, winner });
  clock.stop(context);
  const score = winner === undefined ? 0.5 : 1 - winner;
  const points = ratingChange(state.seats[0]!.rating, state.seats[1]!.rating, score, config.ratingStake);
  state.seats.forEach((seat, index) => {
    seat.points = index === 0 ? points : 0 - points;
    seat.rating += seat.points;
    const outcome = winner === undefined ? "drawn" : winner === index ? "won" : "lost";
    if (seat.id) send(profile.ref(seat.id).bind("matchEnded"), { match: key, outcome, points: seat.points });
  });
}

/** The commands that reminders run. They come first so that the others can name them. */
const timed = bare.extend({
  ...clock.hooks,
  commands: (command) => ({
    timeUp: command({
      serverOnly: true,
      run(context) {
        if (clock.isUp(context)) finish(context, "timeout", 1 - context.state.turn);
      },
    }),
    withdrawOffers: command({ serverOnly: true, run: withdrawOffers }),
    callOff: command({
      serverOnly: true,
      run({ state }) {
        state.phase = "cancelled";
      },
    }),
  }),
});

function giveTurn(context: MatchContext, seat: number): void {
  context.state.turn = seat;
  clock.start(context, context.config.turnSeconds * 1000);
}

function begin(context: MatchContext): void {
  const { state, key, send } = context;
  Object.assign(state, { phase: "playing", board: emptyBoard(), ending: "", winner: undefined });
  withdrawOffers(context);
  for (const seat of state.seats) {
    seat.points = 0;
    send(profile.ref(seat.id).bind("matchBegan"), { match: key });
  }
  giveTurn(context, state.games++ % 2);
}

/** The caller's seat, if the match is in the phase that the command needs. */
function seatOf({ state, playerId, reject }: MatchContext, phase: "playing" | "over"): number {
  const seat = state.seats.findIndex(({ id }) => id === playerId);
  if (seat < 0) reject("NOT_A_PLAYER", "Spectators only watch.");
  if (state.phase === phase) return seat;
  if (state.phase === "waiting") reject("NOT_STARTED", "The match starts when both players are here.");
  if (state.phase === "playing") reject("NOT_OVER", "Finish this game first.");
  return reject("GAME_OVER", "This game is over.");
}

export const match = timed.extend({
  onJoin(context) {
    if (context.state.phase === "waiting" && arrive(context)) begin(context);
  },
  /** An offer lapses when either player leaves: no rated game starts for someone who has walked away. */
  onLeave(context) {
    if (isPlayer(context)) withdrawOffers(context);
  },
  /** A killed process runs no `onLeave`. */
  onActivate: withdrawOffers,
  commands: (command) => ({
    open: command({
      mode: "serverPatch",
      serverOnly: true,
      args: Lineup,
      run(context, lineup) {
        const { state, key, config, serverRandom } = context;
        state.board = emptyBoard();
        state.seats = serverRandom
          .shuffle(lineup.players)
          .map(({ id, name, rating }) => ({ id, name, rating, points: 0, wantsRematch: false }));
        awaitPlayers(context, lineup, {
          within: config.arrivalSeconds * 1000,
          otherwise: timed.ref(key).bind("callOff"),
        });
      },
    }),

    /** An erased player's seat loses its name. A game that is going counts as resigned. */
    forget: command({
      serverOnly: true,
      args: z.object({ player: z.string().min(1) }),
      run(context, { player }) {
        const { state } = context;
        const seat = state.seats.findIndex(({ id }) => id === player);
        if (seat < 0) return;
        Object.assign(state.seats[seat]!, { id: "", name: "A former player" });
        withdrawOffers(context);
        state.awaited = [];
        if (state.phase === "playing") finish(context, "resigned", 1 - seat);
        if (state.phase === "waiting") state.phase = "cancelled";
      },
    }),

    dropDisc: command({
      args: Move,
      run(context, { column }) {
        const { state, reject } = context;
        const seat = seatOf(context, "playing");
        if (seat !== state.turn) reject("NOT_YOUR_TURN", "It is the other player's turn.");
        const cell = landingCell(state.board, column) ?? reject("COLUMN_FULL", "That column is full.");
        state.board[cell] = seat + 1;
        if (connectsFour(state.board, cell, seat + 1)) finish(context, "line", seat);
        else if (isFull(state.board)) finish(context, "draw");
        else giveTurn(context, 1 - seat);
      },
    }),

    resign: command({
      run: (context) => finish(context, "resigned", 1 - seatOf(context, "playing")),
    }),

    /** Offers or accepts another game, in which the other player moves first. */
    rematch: command({
      run(context) {
        const { state, key, config, remind } = context;
        state.seats[seatOf(context, "over")]!.wantsRematch = true;
        if (state.seats.every((seat) => seat.wantsRematch)) return begin(context);
        remind("rematch", { after: config.rematchSeconds * 1000 }, timed.ref(key).bind("withdrawOffers"));
      },
    }),
  }),
});
