import type { IncomingMessage } from "node:http";
import { MetaroomError } from "../../shared/errors.ts";
import { MARK, type LoginRoute } from "../../shared/protocol.ts";
import type { Accounts } from "../accounts/accounts.ts";
import { WAYS_IN } from "../accounts/log-in.ts";
import { ACCOUNT_ROUTES } from "../accounts/own-account.ts";
import { RateLimiter } from "../runtime/support/rate-limiter.ts";
import type { Settings } from "../settings/settings.ts";
import { clientAddress } from "./client-address.ts";
import { readJson } from "./json.ts";
import { bearerToken, type Route } from "./routes.ts";

/** A crowd behind one address may log in all at once: this many seconds' worth. */
const BURST_SECONDS = 10;

/** The routes under `/auth` and `/account`, by their paths. They share one limit for each address. */
export function loginRoutes(accounts: Accounts, settings: Settings): Map<string, Route> {
  const { loginsPerSecond: perSecond, trustProxy } = settings;
  const limiter = new RateLimiter({ perSecond, burst: perSecond * BURST_SECONDS });
  const admit = (request: IncomingMessage): string => {
    const address = clientAddress(request, trustProxy);
    if (limiter.take(address)) return address;
    throw new MetaroomError(
      "RATE_LIMITED",
      `Over ${perSecond} logins a second from this address. Try again shortly.`,
    );
  };

  const routes = new Map<string, Route>();
  for (const name of Object.keys(WAYS_IN) as LoginRoute[]) {
    routes.set(`/auth/${name}`, async (request) => {
      const address = admit(request);
      return { ...(await accounts.logIn(name, await readJson(request), address)), ...MARK };
    });
  }
  for (const name of ACCOUNT_ROUTES) {
    routes.set(`/account/${name}`, async (request) => {
      admit(request);
      const bearer = await accounts.tokens.identify(bearerToken(request));
      return { ...(await accounts.act(name, bearer, await readJson(request))), ...MARK };
    });
  }
  return routes;
}
