/** `metaroom/testing`: a game with its players in one process, for tests. */
export { checkDeterminism, type CheckOptions, type CheckReport } from "./checker.ts";
export { createWorld, type World, type WorldOptions } from "./world.ts";
