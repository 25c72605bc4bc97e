/** The board, as pure functions. Games against the computer and matches both use them. */
export const COLUMNS = 7;
export const ROWS = 6;
export const EMPTY = 0;

/** Each cell is `EMPTY` or a disc, 1 or 2. Row by row from the bottom left: `row * COLUMNS + column`. */
export type Board = readonly number[];

const LINE = 4;
const DIRECTIONS = [
  { right: 1, up: 0 },
  { right: 0, up: 1 },
  { right: 1, up: 1 },
  { right: 1, up: -1 },
] as const;

export function emptyBoard(): number[] {
  return new Array<number>(COLUMNS * ROWS).fill(EMPTY);
}

/** The cell where a disc dropped into the column comes to rest, unless the column is full. */
export function landingCell(board: Board, column: number): number | undefined {
  for (let cell = column; cell < COLUMNS * ROWS; cell += COLUMNS) if (board[cell] === EMPTY) return cell;
  return undefined;
}

export function isFull(board: Board): boolean {
  return !board.includes(EMPTY, COLUMNS * (ROWS - 1));
}

/** How many of `disc` follow the cell in one direction. */
function run(board: Board, cell: number, disc: number, right: number, up: number): number {
  let column = (cell % COLUMNS) + right;
  let row = Math.floor(cell / COLUMNS) + up;
  let length = 0;
  while (
    column >= 0 &&
    column < COLUMNS &&
    row >= 0 &&
    row < ROWS &&
    board[row * COLUMNS + column] === disc
  ) {
    length++;
    column += right;
    row += up;
  }
  return length;
}

/** Whether `disc` in this cell makes four in a line. The cell itself is not read, so it can be tried out. */
export function connectsFour(board: Board, cell: number, disc: number): boolean {
  for (const { right, up } of DIRECTIONS) {
    if (1 + run(board, cell, disc, right, up) + run(board, cell, disc, -right, -up) >= LINE) return true;
  }
  return false;
}

/** Each line of four or more, as its cells from one end to the other. */
export function winningLines(board: Board): number[][] {
  return board.flatMap((disc, cell) =>
    DIRECTIONS.flatMap(({ right, up }) => {
      const length = 1 + run(board, cell, disc, right, up);
      if (disc === EMPTY || length < LINE || run(board, cell, disc, -right, -up) > 0) return [];
      return [Array.from({ length }, (_, step) => cell + step * (up * COLUMNS + right))];
    }),
  );
}
