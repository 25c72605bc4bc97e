import { encodings, type EncodingName } from "./encodings.ts";
import { MetaroomError, quote } from "../../shared/errors.ts";
import { autoTransport } from "./auto.ts";
import type { Line } from "./line.ts";
import { pollingTransport } from "./polling.ts";
import type { Transport } from "./transport.ts";
import { webSocketTransport } from "./websocket.ts";

/** Where the server is, and how a session reaches it. */
export interface TransportOptions {
  /** The server's address. In a browser, the page's own unless given. */
  readonly url?: string | undefined;
  /** `"json"` is larger, and readable in the browser's tools. */
  readonly encoding?: EncodingName | undefined;
  /** `"auto"` unless given: WebSockets, and HTTP long polling while they are blocked. */
  readonly transport?: "auto" | "websocket" | "polling" | Transport | undefined;
}

function baseUrl(given: string | undefined): string {
  // A page that Metaroom bundles sets `METAROOM_URL`, which includes the path that a proxy serves it under.
  const page = globalThis as { METAROOM_URL?: string; location?: Location };
  const url = given ?? page.METAROOM_URL ?? page.location?.origin ?? "http://localhost:2567";
  if (/^(http|ws)s?:\/\/[^/]/.test(url)) return url.replace(/^ws/, "http").replace(/\/+$/, "");
  throw new MetaroomError("INVALID_ARGS", `"url" must start with http:// or https://, and is ${quote(url)}.`);
}

/** Checks the options, and makes the transport that they name. */
export function chooseTransport(
  { url, transport = "auto", encoding = "msgpack" }: TransportOptions,
  line: Line,
): Transport {
  if (!Object.hasOwn(encodings, encoding))
    throw new MetaroomError("INVALID_ARGS", `"encoding" is "msgpack" or "json", not ${quote(encoding)}.`);
  if (transport === "auto") return autoTransport(baseUrl(url), encoding, line);
  if (transport === "websocket") return webSocketTransport(baseUrl(url), encoding, line);
  if (transport === "polling") return pollingTransport(baseUrl(url), encoding, line);
  if (typeof transport?.open === "function") return transport;
  throw new MetaroomError(
    "INVALID_ARGS",
    `"transport" is "auto", "websocket" or "polling", not ${quote(transport)}.`,
  );
}
