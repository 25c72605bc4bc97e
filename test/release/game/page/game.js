// The same game with a page. It has its own folder so that the other tests' servers need not bundle the page.
export { default } from "../game.js";
