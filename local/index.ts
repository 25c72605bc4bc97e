/** `metaroom/local`: the engine in the game's own process or page. */
export { startLocal, type LocalEngine, type LocalOptions } from "./engine.ts";
