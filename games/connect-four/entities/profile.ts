/** What each player keeps: a game against the computer, and the record of those games. */
import { schema, t } from "@colyseus/schema";
import { defineEntity } from "metaroom";
import { z } from "zod";
import { COLUMNS, connectsFour, emptyBoard, isFull, landingCell } from "../rules/board.ts";
import { COMPUTER, computerMove, PLAYER } from "../rules/computer.ts";

export const Move = z.object({
  column: z
    .int()
    .min(0)
    .max(COLUMNS - 1),
});

const Profile = schema(
  {
    board: t.array("uint8"),
    /** "won", "lost" or "drawn"; empty while the game goes on. */
    outcome: t.string(),
    wins: t.uint32(),
    defeats: t.uint32(),
    draws: t.uint32(),
  },
  "Profile",
);

export const profile = defineEntity("profile", {
  state: Profile,
  events: { won: null, lost: null, drawn: null },
  rejections: ["COLUMN_FULL", "GAME_OVER"],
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
        const end = (outcome: "won" | "lost" | "drawn", count: "wins" | "defeats" | "draws"): string => {
          state[count]++;
          emit(outcome);
          return (state.outcome = outcome);
        };
        const { board } = state;
        if (state.outcome) reject("GAME_OVER", "This game is over. Start a new one.");
        const cell = landingCell(board, column) ?? reject("COLUMN_FULL", "That column is full.");
        board[cell] = PLAYER;
        if (connectsFour(board, cell, PLAYER)) return end("won", "wins");

        // The player moves first on an even number of cells, so one is always left for the answer.
        const answer = computerMove(board, random);
        board[answer] = COMPUTER;
        if (connectsFour(board, answer, COMPUTER)) return end("lost", "defeats");
        return isFull(board) ? end("drawn", "draws") : "";
      },
    }),
  }),
});
