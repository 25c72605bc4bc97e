import { DIRECTIONS, neighbour } from "../rules/grid.ts";
import { buttonsIn, element, write, type Run } from "./page.ts";

/** In the order of the cell numbers in `rules/grid.ts`. */
const KINDS = ["ground", "wall", "obstacle", "treasure"] as const;
const SPOKEN = { ground: "open", wall: "rock", obstacle: "thicket", treasure: "treasure", covered: "fog" };

const kindOf = ({ state }: Run, cell: number): keyof typeof SPOKEN =>
  state.uncovered[cell] ? KINDS[state.cells[cell]!]! : "covered";

/** Lays out a board with nothing but fog. */
export function showFog(width: number, height: number): void {
  const tiles = Array.from({ length: width * height }, (_, cell) => {
    const tile = document.createElement("div");
    Object.assign(tile.dataset, { cell, kind: "covered" });
    tile.classList.toggle("odd", ((cell % width) + Math.floor(cell / width)) % 2 === 1);
    return tile;
  });
  element("board").style.setProperty("--width", String(width));
  element("board").style.setProperty("--height", String(height));
  element("cells").replaceChildren(...tiles);
  element("explorer").hidden = true;
}

/** Draws a run, and each part of it again when its field changes. It ends when the run is closed. */
export function showRun(run: Run): void {
  const { state } = run;
  const tiles = element("cells").children as HTMLCollectionOf<HTMLElement>;
  const explorer = element("explorer");

  function showCells(): void {
    for (const cell of state.cells.keys()) tiles[cell]!.dataset.kind = kindOf(run, cell);
    showExplorer();
  }

  function showExplorer(): void {
    if (state.cells.length === 0) return;
    const [x, y] = [state.position % state.width, Math.floor(state.position / state.width)];
    explorer.style.setProperty("--x", String(x));
    explorer.style.setProperty("--y", String(y));
    explorer.hidden = false;
    const sides = DIRECTIONS.map((direction) => {
      const cell = neighbour(state, state.position, direction);
      return `${direction}: ${cell === undefined ? "edge" : SPOKEN[kindOf(run, cell)]}`;
    });
    buttonsIn("pad").forEach((button, index) => (button.ariaLabel = sides[index]!));
    write("whereabouts", `Column ${x + 1}, row ${y + 1}; ${sides.join(", ")}.`);
  }

  function showFound(): void {
    write("found", state.treasures > 0 ? `${state.found} / ${state.treasures}` : "–");
  }

  function showMap(): void {
    if (state.cells.length > 0) showFog(state.width, state.cells.length / state.width);
    showCells();
    showFound();
  }

  // Watchers are called in this order, so the tiles are there before they are painted.
  run.watch("width", showMap);
  run.watch("cells", showCells);
  run.watch("uncovered", showCells);
  run.watch("position", showExplorer);
  run.watch("found", showFound);
  run.watchLocal("goal", (goal, previous) => {
    tiles[previous ?? -1]?.classList.remove("goal");
    tiles[goal ?? -1]?.classList.add("goal");
  });
  run.on("treasure", ({ money }) => write("news", `Treasure! ${money} money.`));
  showMap();
}
