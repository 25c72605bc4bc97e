/** Who gets past: the admin's login, and no request that another site made a browser send. */
import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import type { RequestHandler } from "express";
import { MetaroomError } from "../../shared/errors.ts";
import { clientAddress } from "../http/client-address.ts";
import { bearerToken } from "../http/routes.ts";
import type { Settings } from "../settings/settings.ts";

/** Wrong passwords from one address, and how many addresses are remembered. */
const WRONG = { most: 10, withinMs: 60_000, addresses: 100_000 };

const digest = (text: string): Buffer => createHash("sha256").update(text).digest();

/** Digests have one length, so the time tells nothing of the secret, not even its length. */
function matches(given: string | undefined, secret: string | undefined): boolean {
  return given !== undefined && secret !== undefined && timingSafeEqual(digest(given), digest(secret));
}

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
  /** In the order in which they expire. */
  readonly #wrong = new Map<string, { count: number; readonly until: number }>();

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  addressOf(request: IncomingMessage): string {
    return clientAddress(request, this.#settings.trustProxy);
  }

  /** Lets the admin through, and the bearer of `token` if there is one. */
  guard(token?: string): RequestHandler {
    const { adminPassword } = this.#settings;
    const login = adminPassword && `admin:${adminPassword}`;
    return (request, response, next) => {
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
      const address = this.addressOf(request);
      // The right password waits too, or the refusals would tell a guesser all the same.
      const seconds = this.#secondsLocked(address);
      if (seconds > 0) {
        response.set("retry-after", `${seconds}`);
        throw new MetaroomError("RATE_LIMITED", `Too many wrong passwords. Try again in ${seconds} s.`);
      }
      if (matches(basicLogin(request), login) || matches(bearerToken(request), token)) return next();
      if (request.headers.authorization) this.#countWrong(address);
      response.set("www-authenticate", login ? 'Basic realm="Metaroom admin", charset="UTF-8"' : "Bearer");
      throw new MetaroomError(
        "UNAUTHORIZED",
        login ? 'Log in as "admin" with ADMIN_PASSWORD.' : "Send METRICS_TOKEN as a bearer token.",
      );
    };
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

  #countWrong(address: string): void {
    const wrong = this.#wrong.get(address) ?? { count: 0, until: performance.now() + WRONG.withinMs };
    wrong.count++;
    this.#wrong.set(address, wrong);
  }
}
