/** No browser is sent this module. */
import { defineBackend, implement } from "metaroom";
import { expedition } from "./entities/expedition.ts";
import { makeMap } from "./rules/map.ts";

export default defineBackend({
  handlers: [
    implement(expedition, {
      fetchMap({ state, serverRandom, config, reject }) {
        if (state.source !== "server") reject("WRONG_SOURCE", "This run's map is drawn by its player.");
        if (state.cells.length > 0) reject("MAPPED", "This run has its map.");
        Object.assign(state, makeMap(serverRandom, config.map));
      },
    }),
  ],
});
