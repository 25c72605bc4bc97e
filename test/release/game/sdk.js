// What a test imports from a project: the game, and the SDK of the Metaroom that the project has installed.
export { connect } from "metaroom/client";
export { startLocal } from "metaroom/local";
export { default as game, journal, table } from "./game.js";
export { default as backend } from "./game.server.js";
