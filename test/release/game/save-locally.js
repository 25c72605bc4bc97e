// Plays on metaroom/local with the save file that the argument names, and prints the player's profile as JSON.
// It leaves a delivery halfway, and then waits to be killed.
import { startLocal } from "metaroom/local";
import game, { journal, office } from "./game.js";
import backend from "./game.server.js";
import { fillProfile, plain } from "./play.js";

const engine = await startLocal(game, { backend, save: { file: process.argv[2] } });
const session = await engine.connect();
await fillProfile(session.profile);
await engine.entity(office.ref(1)).commands.plan();

const mail = await session.entity(journal.ref("mail")).subscribe();
const firstIsStored = new Promise((resolve) => mail.onChange(resolve));
await engine.entity(office.ref(2)).commands.post();
await firstIsStored;

const { playerId, profile } = session;
console.log(`Saved ${JSON.stringify({ playerId, state: plain(profile.state), mail: mail.state.lines })}`);
