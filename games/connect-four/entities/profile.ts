/** What each player keeps: a game against the computer, a name, and the records of both kinds of game. */
import { schema, t } from "@colyseus/schema";
import { defineEntity, type Immutable, type StateOf } from "metaroom";
import { z } from "zod";
import { COLUMNS, connectsFour, emptyBoard, isFull, landingCell } from "../rules/board.ts";
import { COMPUTER, computerMove, PLAYER } from "../rules/computer.ts";
import { FIRST_RATING } from "../rules/elo.ts";
import { Name, nameOf } from "../rules/names.ts";

export const Move = z.object({
  column: z
    .int()
    .min(0)
    .max(COLUMNS - 1),
});

/** The record against other players. */
const Versus = schema(
  { rating: t.int32().default(FIRST_RATING), wins: t.uint32(), defeats: t.uint32(), draws: t.uint32() },
  "Versus",
);

const Profile = schema(
  {
    board: t.array("uint8"),
    /** "won", "lost" or "drawn"; empty while the game goes on. */
    outcome: t.string(),
    wins: t.uint32(),
    defeats: t.uint32(),
    draws: t.uint32(),
    name: t.string(),
    versus: t.ref(Versus),
    /** The key of the match in which the player has a game going, so that any device finds it. */
    match: t.string(),
    /** The keys of the latest matches, so that an erasure finds the player's seats. */
    played: t.array("string"),
  },
  "Profile",
);

const REMEMBERED_MATCHES = 100;

const COUNTS = { won: "wins", lost: "defeats", drawn: "draws" } as const;

const gamesOf = ({ wins, defeats, draws }: Immutable<StateOf<typeof Versus>>): number =>
  wins + defeats + draws;

export const profile = defineEntity("profile", {
  state: Profile,
  events: { won: null, lost: null, drawn: null },
  rejections: ["COLUMN_FULL", "GAME_OVER"],
  indexes: {
    /** For support, who find a player by name in the console. Players cannot read it. */
    name: { by: ({ state, key }) => nameOf(state, key).toLowerCase() },
    rating: {
      by: ({ state }) => (gamesOf(state.versus) > 0 ? state.versus.rating : undefined),
      order: "desc",
      access: "open",
      row: ({ state, key }) => ({ name: nameOf(state, key), games: gamesOf(state.versus) }),
    },
  },
  init({ state }) {
    state.board = emptyBoard();
  },
  commands: (command) => ({
    newGame: command({
      run({ state }) {
        state.board = emptyBoard();
        state.outcome = "";
      },
    }),

    /** The player's move and the computer's answer. It returns the outcome. */
    dropDisc: command({
      args: Move,
      run({ state, random, reject, emit }, { column }) {
        const end = (outcome: keyof typeof COUNTS): string => {
          state[COUNTS[outcome]]++;
          emit(outcome);
          return (state.outcome = outcome);
        };
        const { board } = state;
        if (state.outcome) reject("GAME_OVER", "This game is over. Start a new one.");
        const cell = landingCell(board, column) ?? reject("COLUMN_FULL", "That column is full.");
        board[cell] = PLAYER;
        if (connectsFour(board, cell, PLAYER)) return end("won");

        // The player moves first on an even number of cells, so one is always left for the answer.
        const answer = computerMove(board, random);
        board[answer] = COMPUTER;
        if (connectsFour(board, answer, COMPUTER)) return end("lost");
        return isFull(board) ? end("drawn") : "";
      },
    }),

    rename: command({
      args: z.object({ name: Name }),
      run: ({ state }, { name }) => void (state.name = name),
    }),

    matchBegan: command({
      serverOnly: true,
      args: z.object({ match: z.string() }),
      run({ state }, { match }) {
        state.match = match;
        if (!state.played.includes(match) && state.played.push(match) > REMEMBERED_MATCHES)
          state.played.shift();
      },
    }),

    /** A match sends this once for each game, and the engine delivers it once. */
    matchEnded: command({
      serverOnly: true,
      args: z.object({ match: z.string(), outcome: z.enum(["won", "lost", "drawn"]), points: z.int() }),
      run({ state }, { match, outcome, points }) {
        state.versus[COUNTS[outcome]]++;
        state.versus.rating += points;
        if (state.match === match) state.match = "";
      },
    }),
  }),
});
