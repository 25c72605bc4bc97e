import { watchPlace } from "metaroom/lobby";
import { lobby } from "../entities/lobby.ts";

/** Seats the sessions in this order at a table in the lobby, with bots in any other seats. Gives the game's key. */
export async function meet(sessions, seats = sessions.length) {
  const [host, ...guests] = await Promise.all(
    sessions.map((session) => session.entity(lobby.ref()).subscribe()),
  );
  const table = await host.commands.openTable({ seats });
  for (const guest of guests) await guest.commands.joinTable({ table });
  if (seats > sessions.length) await host.commands.startTable({ bots: true });
  return new Promise((resolve) =>
    watchPlace(sessions[0], host, (place) => place.match && resolve(place.match)),
  );
}
