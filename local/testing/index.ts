/** `metaroom/testing`: a game with its players in one process, for tests. */
export { createWorld, type World, type WorldOptions } from "./world.ts";
