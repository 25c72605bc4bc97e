/** Plays through the address in its argument, and prints the processes that served it. Node trusts a test's certificate only from its start. */
import { randomUUID } from "node:crypto";
import { connect } from "metaroom/client";
import game from "./game.ts";

async function play(transport) {
  const session = await connect(game, {
    url: process.argv[2],
    deviceKey: randomUUID(),
    transport,
    timeoutMs: 45_000,
  });
  await session.profile.commands.work({ id: "work" });
  return session.profile.commands.where();
}

const playMany = async (transport, length) => [
  ...new Set(await Promise.all(Array.from({ length }, () => play(transport)))),
];
console.log(
  JSON.stringify({ websocket: await playMany("websocket", 24), polling: await playMany("polling", 4) }),
);
process.exit(0);
