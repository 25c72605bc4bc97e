import type { Random } from "metaroom";
import { COLUMNS, connectsFour, landingCell, type Board } from "./board.ts";

/** The discs in a game against the computer. */
export const PLAYER = 1;
export const COMPUTER = 2;

const CENTRE = 3;

function winningCell(board: Board, disc: number): number | undefined {
  for (let column = 0; column < COLUMNS; column++) {
    const cell = landingCell(board, column);
    if (cell !== undefined && connectsFour(board, cell, disc)) return cell;
  }
  return undefined;
}

function firstOpenCell(board: Board, start: number): number {
  for (let step = 0; step < COLUMNS; step++) {
    const cell = landingCell(board, (start + step) % COLUMNS);
    if (cell !== undefined) return cell;
  }
  throw new RangeError("The computer cannot move on a full board.");
}

/** The cell that the computer takes: it wins, else blocks, else takes the centre, else any open column. */
export function computerMove(board: Board, random: Pick<Random, "int">): number {
  return (
    winningCell(board, COMPUTER) ??
    winningCell(board, PLAYER) ??
    landingCell(board, CENTRE) ??
    firstOpenCell(board, random.int(0, COLUMNS - 1))
  );
}
