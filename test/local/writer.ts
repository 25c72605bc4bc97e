/** Plays on a save until it is killed or a command fails, and prints each confirmed result. */
import { startLocal } from "metaroom/local";
import game from "./fixture.ts";

const engine = await startLocal(game, { save: { file: process.argv[2] } });
const session = await engine.connect();
session.on("error", () => {});
try {
  for (let count = 0; count < 5000; count++)
    console.log(`confirmed ${await session.profile.commands.note("x".repeat(2000))}.`);
} catch (error) {
  console.log(`${error.code}, caused by ${error.cause?.code}: ${error.message}`);
}
await engine.close();
