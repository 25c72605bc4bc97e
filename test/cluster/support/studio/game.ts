export { default } from "../game.ts";
