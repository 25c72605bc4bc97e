/** Which pages may call this server. A browser names the page's origin in each request, and no page can forge it. */
import type { IncomingMessage, ServerResponse } from "node:http";
import { quote } from "../../shared/errors.ts";
import { MARK } from "../../shared/protocol.ts";
import type { Log } from "../runtime/support/log.ts";
import { originPattern } from "../settings/origins.ts";
import type { Settings } from "../settings/settings.ts";
import { sendJson } from "./json.ts";

/** Anybody can make up origins, so the log names only so many. */
const MAX_LOGGED = 100;

type OriginSettings = Pick<Settings, "allowedOrigins" | "publicAddress">;

const parsed = (url: string): URL | undefined => (URL.canParse(url) ? new URL(url) : undefined);

export class Origins {
  readonly #allowed: RegExp | undefined;
  readonly #publicHost: string | undefined;
  readonly #log: Log;
  readonly #logged = new Set<string>();

  constructor({ allowedOrigins, publicAddress }: OriginSettings, log: Log) {
    this.#allowed = allowedOrigins && originPattern(allowedOrigins);
    this.#publicHost = publicAddress && parsed(`http://${publicAddress}`)?.hostname;
    this.#log = log;
  }

  /** Why the request's page may not call this server, if it may not. */
  refusalOf(request: IncomingMessage): string | undefined {
    const { origin } = request.headers;
    if (!origin || !this.#allowed || this.#allowed.test(origin) || this.#isOwn(origin, request))
      return undefined;
    if (this.#logged.size < MAX_LOGGED && !this.#logged.has(origin)) {
      this.#logged.add(origin);
      this.#log.warn({ origin: origin.slice(0, 300) }, "A page was refused, since ALLOWED_ORIGINS lacks it");
    }
    return `Pages at ${quote(origin)} may not use this server. If that is your page, add it to the server's ALLOWED_ORIGINS.`;
  }

  #isOwn(origin: string, { headers }: IncomingMessage): boolean {
    // The browser's own word, which holds also behind a proxy that changes `Host`.
    if (headers["sec-fetch-site"] === "same-origin") return true;
    const page = /^https?:/.test(origin) ? parsed(origin) : undefined;
    if (!page) return false;
    // With public addresses, the page may have come from another process, on another port.
    return (
      page.hostname === this.#publicHost || page.host === parsed(`${page.protocol}//${headers.host}`)?.host
    );
  }
}

/**
 * The preflight passes, or else the browser would hide the reason from the page. The code is `UNAUTHORIZED`,
 * because after `FORBIDDEN` a client would drop its stored commands over a mistake in a setting.
 */
export function sendRefusal(request: IncomingMessage, response: ServerResponse, reason: string): void {
  if (request.method !== "OPTIONS")
    return sendJson(response, 403, { code: "UNAUTHORIZED", error: reason, ...MARK });
  response.writeHead(204, { "access-control-allow-headers": "authorization, content-type" }).end();
}
