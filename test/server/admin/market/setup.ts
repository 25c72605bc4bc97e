import { fileURLToPath } from "node:url";
import { serve } from "../../../support/server.ts";
import { PASSWORD, play } from "../setup.ts";
import backend from "./game.server.ts";
import game, { guild, profile } from "./game.ts";

export { game, guild, profile };
export const MARKET = fileURLToPath(new URL(".", import.meta.url));

export const serveMarket = (options = {}) => serve(game, { backend, adminPassword: PASSWORD, ...options });

/** A session of the player with this id. */
export async function shop(server: { url: string }, id: string) {
  const session = await play(server, id, game);
  session.on("error", () => {});
  return session;
}
