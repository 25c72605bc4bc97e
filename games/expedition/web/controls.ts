import { neighbour, OBSTACLE, WALL, ways, type Direction } from "../rules/grid.ts";
import { buttonsIn, element, write, type Run } from "./page.ts";

const STEP_MS = 100;
const KEYS: Record<string, Direction> = {
  ArrowUp: "up",
  ArrowLeft: "left",
  ArrowRight: "right",
  ArrowDown: "down",
  KeyW: "up",
  KeyA: "left",
  KeyD: "right",
  KeyS: "down",
};

/** Nothing is awaited: the state has changed on return, and a refusal reaches the session's error event. */
function step({ state, commands }: Run, direction: Direction): void {
  const cell = neighbour(state, state.position, direction) ?? -1;
  const isObstacle = state.uncovered[cell] && state.cells[cell] === OBSTACLE;
  write("news", "");
  void (isObstacle ? commands.clear : commands.move)({ direction });
}

/** One step towards the flag, over known ground. The only obstacle that it clears is the one under the flag. */
function walk(run: Run): void {
  const { state, local, commands } = run;
  const { goal } = local;
  if (goal === undefined) return;
  const isPassable = (cell: number): boolean =>
    state.uncovered[cell]! && state.cells[cell] !== WALL && (cell === goal || state.cells[cell] !== OBSTACLE);
  const direction = ways(state, state.position, isPassable).get(goal);
  if (!direction || neighbour(state, state.position, direction) === goal) void commands.aim({});
  if (direction) step(run, direction);
  else if (goal !== state.position) write("news", "No known way leads there.");
}

/** Lets keys, the pad and taps on the map steer a run. Returns the function that ends that. */
export function steer(run: Run): () => void {
  const ending = new AbortController();
  const { signal } = ending;
  const go = (direction: Direction): void => {
    void run.commands.aim({});
    step(run, direction);
  };
  const onKey = (event: KeyboardEvent): void => {
    const direction = KEYS[event.code];
    if (!direction || event.altKey || event.ctrlKey || event.metaKey) return;
    if (event.target instanceof HTMLInputElement) return;
    event.preventDefault();
    go(direction);
  };
  const onTap = ({ target }: MouseEvent): void => {
    const { cell } = (target as HTMLElement).dataset;
    if (cell) void run.commands.aim({ goal: Number(cell) });
  };

  document.addEventListener("keydown", onKey, { signal });
  element("cells").addEventListener("click", onTap, { signal });
  for (const button of buttonsIn("pad")) {
    button.disabled = false;
    button.addEventListener("click", () => go(button.dataset.direction as Direction), { signal });
  }
  const walking = setInterval(() => walk(run), STEP_MS);
  return () => {
    ending.abort();
    clearInterval(walking);
    for (const button of buttonsIn("pad")) button.disabled = true;
  };
}
