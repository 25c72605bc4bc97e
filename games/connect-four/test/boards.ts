import { COLUMNS, emptyBoard } from "../rules/board.ts";

/** A board from its rows, the top one first: "x" is disc 1 and "o" disc 2. */
export function boardOf(...rows: string[]): number[] {
  const board = emptyBoard();
  rows
    .toReversed()
    .forEach((row, up) =>
      [...row].forEach((mark, column) => (board[up * COLUMNS + column] = ".xo".indexOf(mark))),
    );
  return board;
}

/** Columns that fill the board with no line, when two players take turns. */
export const DRAWN_GAME = [..."010101101010232323323232454545545454666666"].map(Number);
