import { schema, t } from "@colyseus/schema";
import { defineEntity, type Ref } from "metaroom";
import { z } from "zod";
import { Config } from "../config.ts";
import { around, DIRECTIONS, GROUND, neighbour, OBSTACLE, TREASURE, WALL } from "../rules/grid.ts";
import { makeMap } from "../rules/map.ts";
import { supplies } from "./supplies.ts";

/** `predicted`: drawn from the shared random stream. `server`: made there and sent whole. */
export const MapSource = z.enum(["predicted", "server"]);

const Expedition = schema(
  {
    owner: t.string(),
    /** Fixed before any map exists, so that nobody looks at one kind and then takes the other. */
    source: t.string(),
    width: t.uint8(),
    /** Empty until the map is made. */
    cells: t.array("uint8"),
    uncovered: t.array("boolean"),
    position: t.uint16(),
    treasures: t.uint16(),
    found: t.uint16(),
  },
  "Expedition",
);

const Step = z.object({ direction: z.enum(DIRECTIONS) });

const isOver = ({ treasures, found }: { treasures: number; found: number }): boolean =>
  treasures > 0 && found === treasures;
const ownersProfile = ({ state }: { state: { owner: string } }) => ({ profile: supplies.ref(state.owner) });

export const expedition = defineEntity("expedition", {
  state: Expedition,
  local: schema({ goal: t.uint16().optional() }, "Plan"),
  config: Config,
  // Only the profile's `startRun` makes one. Otherwise a player could open any number by subscribing.
  createdBy: "server",
  events: { treasure: z.object({ money: z.number() }) },
  rejections: ["MAPPED", "WRONG_SOURCE", "OVER", "BLOCKED", "COVERED", "NO_OBSTACLE", "TOO_TIRED"],

  commands: (command) => ({
    begin: command({
      serverOnly: true,
      args: z.object({ owner: z.string(), source: MapSource }),
      run: ({ state }, start) => void Object.assign(state, start),
    }),

    drawMap: command({
      run({ state, random, config, reject }) {
        if (state.source !== "predicted") reject("WRONG_SOURCE", "This run's map comes from the server.");
        if (state.cells.length > 0) reject("MAPPED", "This run has its map.");
        Object.assign(state, makeMap(random, config.map));
      },
    }),

    /** Its handler is in `game.server.ts`. */
    fetchMap: command({ mode: "serverReplace" }),

    move: command({
      mode: "crossOptimistic",
      args: Step,
      uses: ownersProfile,
      run({ state, others: { profile }, config, emit, reject }, { direction }) {
        if (isOver(state)) reject("OVER", "This run is over.");
        const cell = neighbour(state, state.position, direction);
        if (cell === undefined) return reject("BLOCKED", "The map ends here.");
        if (!state.uncovered[cell]) reject("COVERED", "Fog! Step back and return with energy.");
        if (state.cells[cell] === WALL || state.cells[cell] === OBSTACLE)
          reject("BLOCKED", "That way is blocked.");
        state.position = cell;

        const covered = around(state, cell).filter((near) => !state.uncovered[near]);
        const paid = profile.commands.spend({ count: covered.length, cost: config.energy.uncoverCost });
        for (const near of covered.slice(0, paid)) state.uncovered[near] = true;

        if (state.cells[cell] !== TREASURE) return;
        state.cells[cell] = GROUND;
        state.found++;
        profile.commands.collect({ isLast: isOver(state) });
        emit("treasure", { money: config.treasureMoney });
      },
    }),

    clear: command({
      mode: "crossOptimistic",
      args: Step,
      uses: ownersProfile,
      run({ state, others: { profile }, config, reject }, { direction }) {
        if (isOver(state)) reject("OVER", "This run is over.");
        const cell = neighbour(state, state.position, direction);
        if (cell === undefined || !state.uncovered[cell] || state.cells[cell] !== OBSTACLE)
          return reject("NO_OBSTACLE", "There is nothing to clear that way.");
        const cost = config.energy.clearCost;
        if (profile.commands.spend({ count: 1, cost }) === 0)
          reject("TOO_TIRED", `Clearing takes ${cost} energy.`);
        state.cells[cell] = GROUND;
      },
    }),

    /** Plants the flag that the page walks to, or pulls it up. The server has no use for it. */
    aim: command({
      mode: "local",
      args: z.object({ goal: z.int().optional() }),
      run: ({ local }, { goal }) => void (local.goal = goal),
    }),
  }),

  queries: (query) => ({
    isOpen: query({ open: true, run: ({ state }) => !isOver(state) }),
  }),
});

/** The key starts with the player's id, which makes that player the owner. */
export function runOf(playerId: string, run: number): Ref<typeof expedition> {
  return expedition.ref(`${playerId}:${run}`);
}
