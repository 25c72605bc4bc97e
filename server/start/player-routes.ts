import type { IncomingMessage } from "node:http";
import type { Seats } from "../../rooms/seats.ts";
import { asksForOlder, stockSeat, SUPPORTED_CLIENTS } from "../../rooms/stock-versions.ts";
import { MetaroomError } from "../../shared/errors.ts";
import { randomId } from "../../shared/ids.ts";
import { isMarked, MARK, PROTOCOL } from "../../shared/protocol.ts";
import { isRecord } from "../../shared/value.ts";
import type { Bearer } from "../auth/tokens.ts";
import { refusalFor } from "../http/first-sdk.ts";
import { readJson } from "../http/json.ts";
import { loginRoutes } from "../http/login-routes.ts";
import type { Origins } from "../http/origins.ts";
import { pollingRoutes } from "../http/polling/routes.ts";
import { bearerToken, Routes, type Route } from "../http/routes.ts";
import { badMessage, checkHello } from "../runtime/sync/client-messages.ts";
import type { Engine } from "./engine.ts";
import { ticketOf } from "./socket-join.ts";

/** colyseus.js 0.14 cannot send a token, and shows only the status line of a refusal. */
const namingClients =
  (join: Route): Route =>
  async (request, response) => {
    if (bearerToken(request)) return join(request, response);
    response.statusMessage = `The request has no token. ${SUPPORTED_CLIENTS}`;
    throw new MetaroomError("UNAUTHORIZED", response.statusMessage);
  };

/** Everything that players call over HTTP. `base` starts each path but Colyseus's own. */
export function playerRoutes(
  { runtime, accounts, tokens, settings, log }: Engine,
  seats: Seats,
  base: string,
  origins: Origins,
): Routes {
  const routes = new Routes(log, origins);
  const forPlayer =
    (answer: (bearer: Bearer, body: Record<string, unknown>) => Promise<unknown>): Route =>
    async (request: IncomingMessage) => {
      const bearer = await tokens
        .identify(bearerToken(request))
        .catch((error: unknown) => refusalFor(error, () => readJson(request)));
      const body = await readJson(request);
      if (!isRecord(body)) throw badMessage("the body is not an object");
      return answer(bearer, body);
    };

  for (const [path, route] of loginRoutes(accounts, settings)) routes.add("POST", base + path, route);
  routes.add(
    "POST",
    `${base}/query`,
    // Stock clients ask queries too, and get the bare result.
    forPlayer(async ({ playerId }, body) => ({
      ...(await runtime.query(playerId, body)),
      ...(isMarked(body) && MARK),
    })),
  );
  routes.add(
    "POST",
    `${base}/join`,
    forPlayer(async (bearer, body) => ({ ...(await seats.reserve(ticketOf(bearer, body))), ...MARK })),
  );
  for (const [name, route] of Object.entries(pollingRoutes(runtime, tokens)))
    routes.add("POST", `${base}/poll/${name}`, route);

  // A stock client calls Colyseus's matchmaking. For our rooms each method means: the room of this key.
  for (const [name, entity] of seats.entities) {
    const join = forPlayer(
      async (
        { playerId, epoch },
        { key, client = randomId(2), answered = 0, since, version, gameVersion, sdk },
      ) => {
        const isOlder = asksForOlder(sdk);
        const own = entity === runtime.game.profile ? playerId : undefined;
        const hello = checkHello({
          protocol: PROTOCOL,
          type: entity.name,
          key: key ?? own,
          client,
          answered,
          since,
          version,
          gameVersion,
        });
        const seat = await seats.reserve({ playerId, hello: { ...hello, epoch }, dialect: "stock" });
        return stockSeat(seat, isOlder);
      },
    );
    for (const method of ["joinOrCreate", "join", "create"])
      routes.add("POST", `/matchmake/${method}/${name}`, namingClients(join));
  }
  return routes;
}
