export { default } from "../../../../loadtest/chaos/game.ts";
