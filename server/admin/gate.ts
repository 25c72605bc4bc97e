/** Who gets past: an operator's login, and no request that another site made a browser send. */
import type { IncomingMessage } from "node:http";
import type { RequestHandler } from "express";
import { MetaroomError } from "../../shared/errors.ts";
import { clientAddress } from "../http/client-address.ts";
import { bearerToken } from "../http/routes.ts";
import type { Settings } from "../settings/settings.ts";
import { matches, OperatorLogins } from "./operator-logins.ts";
import type { Operators } from "./operators.ts";
import { admit } from "./roles.ts";
import type { Me } from "./shapes.ts";

/** Wrong passwords from one address, and how many addresses are remembered. */
const WRONG = { most: 10, withinMs: 60_000, addresses: 100_000 };

/** Who the bearer of `METRICS_TOKEN` is, at the one address that takes it. */
const SCRAPER: Me = { name: "METRICS_TOKEN", role: "read" };

function basicLogin({ headers }: IncomingMessage): string | undefined {
  const encoded = /^Basic (\S+)$/i.exec(headers.authorization ?? "")?.[1];
  return encoded && Buffer.from(encoded, "base64").toString();
}

/** Where a browser says that the request came from. Over plain HTTP it sends no `Sec-Fetch-Site`. */
export function siteOf({ headers }: IncomingMessage): "own" | "other" | "unknown" {
  const site = headers["sec-fetch-site"];
  if (site) return site === "same-origin" ? "own" : site === "none" ? "unknown" : "other";
  const source = headers.origin ?? headers.referer;
  if (source === undefined) return "unknown";
  return URL.canParse(source) && new URL(source).host === headers.host ? "own" : "other";
}

export function crossSite(): MetaroomError {
  return new MetaroomError("FORBIDDEN", "Requests from other sites are refused. Open this address directly.");
}

export class Gate {
  readonly #settings: Settings;
  readonly #logins: OperatorLogins | undefined;
  /** In the order in which they expire. */
  readonly #wrong = new Map<string, { count: number; readonly until: number }>();

  constructor(settings: Settings, operators: Pick<Operators, "get">) {
    this.#settings = settings;
    if (settings.adminPassword) this.#logins = new OperatorLogins(settings.adminPassword, operators);
  }

  /** Lets operators through, and the bearer of `token` if there is one. */
  guard(token?: string): RequestHandler {
    return async (request, response, next) => {
      response.set({
        "cache-control": "no-store",
        "cross-origin-opener-policy": "same-origin",
        "cross-origin-resource-policy": "same-origin",
        "referrer-policy": "same-origin",
        "x-content-type-options": "nosniff",
        "x-frame-options": "DENY",
      });
      // A link may lead to a page, which changes nothing by being opened.
      const isLink =
        request.method === "GET" && request.path === "/" && request.headers["sec-fetch-dest"] === "document";
      if (siteOf(request) === "other" && !isLink) throw crossSite();
      const address = clientAddress(request, this.#settings.trustProxy);
      // The right password waits too, or the refusals would tell a guesser all the same.
      const seconds = this.#secondsLocked(address);
      if (seconds > 0) {
        response.set("retry-after", `${seconds}`);
        throw new MetaroomError("RATE_LIMITED", `Too many wrong passwords. Try again in ${seconds} s.`);
      }
      const caller = matches(bearerToken(request), token) ? SCRAPER : await this.#identify(request, address);
      if (caller) {
        admit(request, { ...caller, address });
        return next();
      }
      response.set(
        "www-authenticate",
        this.#logins ? 'Basic realm="Metaroom admin", charset="UTF-8"' : "Bearer",
      );
      throw new MetaroomError(
        "UNAUTHORIZED",
        this.#logins
          ? 'Log in as an operator, or as "admin" with ADMIN_PASSWORD.'
          : "Send METRICS_TOKEN as a bearer token.",
      );
    };
  }

  /** A try counts as wrong until it is found right, or guesses that are sent together would all be tried. */
  async #identify(request: IncomingMessage, address: string): Promise<Me | undefined> {
    const [logins, login] = [this.#logins, basicLogin(request)];
    if (!logins || !login) {
      if (request.headers.authorization) this.#countWrong(address);
      return undefined;
    }
    const known = logins.known(login);
    if (known) return known;
    // A page's first requests come together, and are one try if they are right.
    const counted = logins.isBeingChecked(login) ? undefined : this.#countWrong(address);
    const operator = await logins.check(login);
    if (operator && counted) counted.count--;
    if (!operator && !counted) this.#countWrong(address);
    return operator;
  }

  #secondsLocked(address: string): number {
    const now = performance.now();
    for (const [oldest, { until }] of this.#wrong) {
      if (until > now && this.#wrong.size < WRONG.addresses) break;
      this.#wrong.delete(oldest);
    }
    const wrong = this.#wrong.get(address);
    return wrong && wrong.count >= WRONG.most ? Math.ceil((wrong.until - now) / 1000) : 0;
  }

  #countWrong(address: string): { count: number } {
    const wrong = this.#wrong.get(address) ?? { count: 0, until: performance.now() + WRONG.withinMs };
    wrong.count++;
    this.#wrong.set(address, wrong);
    return wrong;
  }
}
