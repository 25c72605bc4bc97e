/** A board of seven buttons. It draws whatever state it is given, so a rollback needs no code of its own. */
import { COLUMNS, EMPTY, landingCell, ROWS, winningLines, type Board } from "../rules/board.ts";
import { element } from "./dom.ts";

const COLOURS = ["empty", "red", "yellow"];

const SVG = "http://www.w3.org/2000/svg";
/** The computer answers in the same command. Its disc falls a moment later, as if it had thought. */
const ANSWER_DELAY = "0.3s";

const range = (length: number): number[] => Array.from({ length }, (_, index) => index);

function strikeThrough(cells: readonly number[]): SVGLineElement {
  const line = document.createElementNS(SVG, "line");
  line.setAttribute("pathLength", "1");
  [cells[0]!, cells.at(-1)!].forEach((cell, end) => {
    line.setAttribute(`x${end + 1}`, String((cell % COLUMNS) + 0.5));
    line.setAttribute(`y${end + 1}`, String(ROWS - Math.floor(cell / COLUMNS) - 0.5));
  });
  return line;
}

function describe(board: Board, column: number): string {
  const discs = range(ROWS)
    .map((row) => board[row * COLUMNS + column] ?? EMPTY)
    .filter((disc) => disc !== EMPTY);
  if (discs.length === 0) return `Column ${column + 1}, empty`;
  const room = discs.length === ROWS ? "full" : `${ROWS - discs.length} free`;
  return `Column ${column + 1}, ${room}. From the bottom: ${discs.map((disc) => COLOURS[disc]).join(", ")}`;
}

export class BoardView {
  readonly #cells = range(COLUMNS * ROWS).map(() => element("span", { className: "cell" }));
  readonly #columns: HTMLButtonElement[];
  readonly #lines = document.createElementNS(SVG, "svg");
  readonly #spoken = element("p", { className: "spoken", ariaLive: "polite" });
  readonly #root: HTMLElement;
  #shown: Board | undefined;

  constructor(parent: HTMLElement, drop: (column: number) => void) {
    this.#columns = range(COLUMNS).map((column) => {
      const onclick = (): unknown => this.#columns[column]!.ariaDisabled === "true" || drop(column);
      const cells = range(ROWS).map((row) => this.#cells[row * COLUMNS + column]!);
      return element("button", { className: "column", onclick }, ...cells);
    });
    this.#lines.setAttribute("viewBox", `0 0 ${COLUMNS} ${ROWS}`);
    this.#lines.ariaHidden = "true";
    const ariaLabel = "Board. Choose a column with the arrow keys and Enter, or with 1 to 7.";
    this.#root = element(
      "div",
      { className: "board", role: "group", ariaLabel },
      ...this.#columns,
      this.#lines,
    );
    parent.replaceChildren(this.#root, this.#spoken);
    parent.closest("section")!.onkeydown = (event) => this.#press(event);
  }

  /** `disc` is what the viewer may drop now, if anything. */
  show(board: Board, disc: number | undefined): void {
    const before = this.#shown;
    this.#shown = [...board];
    this.#root.dataset.disc = String(disc ?? EMPTY);
    const changed = range(board.length).filter((cell) => board[cell] !== (before?.[cell] ?? EMPTY));
    const added = changed.filter((cell) => board[cell] !== EMPTY).sort((a, b) => board[a]! - board[b]!);
    for (const cell of changed) this.#cells[cell]!.replaceChildren();
    for (const cell of added) {
      const piece = element("span", { className: before ? "disc falling" : "disc" });
      piece.dataset.disc = String(board[cell]);
      piece.style.setProperty("--drop", String(ROWS - Math.floor(cell / COLUMNS)));
      piece.style.setProperty("--delay", board[cell] === board[added[0]!] ? "0s" : ANSWER_DELAY);
      piece.onanimationend = () => piece.classList.remove("falling");
      this.#cells[cell]!.append(piece);
    }
    this.#cells.forEach((view, cell) =>
      view.classList.toggle("next", landingCell(board, cell % COLUMNS) === cell),
    );
    this.#columns.forEach((button, column) => {
      button.ariaLabel = describe(board, column);
      // Not `disabled`, which would take the keyboard's focus away after every move.
      button.ariaDisabled = String(!disc || landingCell(board, column) === undefined);
    });
    if (changed.length > 0) this.#lines.replaceChildren(...winningLines(board).map(strikeThrough));
    const last = before && added.at(-1);
    if (last !== undefined)
      this.#spoken.textContent = `${COLOURS[board[last]!]}, column ${(last % COLUMNS) + 1}`;
  }

  #press(event: KeyboardEvent): void {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const step = event.key === "ArrowLeft" ? -1 : event.key === "ArrowRight" ? 1 : 0;
    const focused = this.#columns.indexOf(document.activeElement as HTMLButtonElement);
    const button = this.#columns[step ? (focused + step + COLUMNS) % COLUMNS : Number(event.key) - 1];
    if (!button) return;
    event.preventDefault();
    button.focus();
    if (!step) button.click();
  }
}
