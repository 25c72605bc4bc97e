import type { Backend } from "../../shared/define/backend.ts";
import { MetaroomError } from "../../shared/errors.ts";
import { MARK, type Login } from "../../shared/protocol.ts";
import { identifyGuest } from "../auth/guest.ts";
import { identifyMember } from "../auth/login.ts";
import type { Tokens } from "../auth/tokens.ts";
import { RateLimiter } from "../runtime/support/rate-limiter.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { Settings } from "../settings/settings.ts";
import { clientAddress } from "./client-address.ts";
import { readJson } from "./json.ts";
import type { Route } from "./routes.ts";

/** A crowd behind one address may log in all at once: this many seconds' worth. */
const BURST_SECONDS = 10;

export function loginRoutes(
  runtime: Pick<Runtime, "game" | "bans" | "log" | "server">,
  backend: Backend,
  tokens: Tokens,
  settings: Settings,
): Record<"guest" | "member", Route> {
  const { loginsPerSecond: perSecond, trustProxy } = settings;
  const limiter = new RateLimiter({ perSecond, burst: perSecond * BURST_SECONDS });
  const route =
    (identify: (body: unknown) => string | Promise<string>): Route =>
    async (request): Promise<Login> => {
      if (!limiter.take(clientAddress(request, trustProxy))) {
        throw new MetaroomError(
          "RATE_LIMITED",
          `Over ${perSecond} logins a second from this address. Try again shortly.`,
        );
      }
      const playerId = await identify(await readJson(request));
      runtime.bans.check(playerId);
      return { token: tokens.sign(playerId), playerId, deployment: tokens.deployment, ...MARK };
    };
  return {
    guest: route((body) => identifyGuest(runtime.game.name, backend, body)),
    member: route((body) => identifyMember(backend, body, runtime)),
  };
}
