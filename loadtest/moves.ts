/** How the bots of both tools play Connect Four. */
import { COLUMNS, landingCell, type Board } from "../games/connect-four/rules/board.ts";

/** A random column that has room. */
export function openColumn(board: Board): number {
  const start = Math.floor(Math.random() * COLUMNS);
  for (let step = 0; step < COLUMNS; step++) {
    const column = (start + step) % COLUMNS;
    if (landingCell(board, column) !== undefined) return column;
  }
  throw new RangeError("The board is full, and the game has not ended.");
}
