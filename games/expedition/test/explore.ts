import { neighbour, OBSTACLE, TREASURE, WALL, ways } from "../rules/grid.ts";

/** What a player who knows the whole map does next to reach the nearest treasure. */
export function nextAction(state) {
  const reached = ways(state, state.position, (cell) => state.cells[cell] !== WALL);
  const [, direction] = [...reached].find(([cell]) => state.cells[cell] === TREASURE);
  const isObstacle = state.cells[neighbour(state, state.position, direction)] === OBSTACLE;
  return { name: isObstacle ? "clear" : "move", direction };
}
