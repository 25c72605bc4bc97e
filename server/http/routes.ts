import type { IncomingMessage, ServerResponse } from "node:http";
import { isMetaroomError } from "../../shared/errors.ts";
import type { Log } from "../runtime/support/log.ts";
import { sendError, sendJson } from "./json.ts";
import { sendRefusal, type Origins } from "./origins.ts";

/** Gives the body of a 200, or answers by itself and gives nothing. */
export type Route = (request: IncomingMessage, response: ServerResponse) => Promise<unknown>;

export function bearerToken({ headers }: IncomingMessage): string | undefined {
  return /^Bearer (\S+)$/i.exec(headers.authorization ?? "")?.[1];
}

/** Colyseus's own routes, which it would open to any page. */
const MATCHMAKING = /^\/+matchmake\//i;

/** The routes that players call, matched by method and exact path. No cookie counts here. */
export class Routes {
  readonly #routes = new Map<string, Route>();
  readonly #log: Log;
  readonly #origins: Origins;

  constructor(log: Log, origins: Origins) {
    this.#origins = origins;
    this.#log = log;
  }

  add(method: "GET" | "POST", path: string, route: Route): void {
    this.#routes.set(`${method} ${path}`, route);
    if (method === "GET") this.#routes.set(`HEAD ${path}`, route);
    this.#routes.set(`OPTIONS ${path}`, async (request, response) => {
      const headers = request.headers["access-control-request-headers"] ?? "authorization, content-type";
      response
        .writeHead(204, { "access-control-allow-headers": headers, "access-control-max-age": "86400" })
        .end();
    });
  }

  /** Each route, as `"POST /join"`. */
  get names(): string[] {
    return [...this.#routes.keys()];
  }

  /** False if the request is for none of them. */
  handle(request: IncomingMessage, response: ServerResponse): boolean {
    const route = this.#routes.get(`${request.method} ${request.url!.split("?", 1)[0]}`);
    // Only the probes take GET, and they tell a page nothing that is worth guarding.
    const isGuarded = route ? !["GET", "HEAD"].includes(request.method!) : MATCHMAKING.test(request.url!);
    const refusal = isGuarded ? this.#origins.refusalOf(request) : undefined;
    const answer: Route | undefined = refusal ? async () => sendRefusal(request, response, refusal) : route;
    if (!answer) return false;
    const { origin } = request.headers;
    if (origin) {
      // Colyseus's SDK asks with credentials, which rules out "*".
      response
        .setHeader("access-control-allow-origin", origin)
        .setHeader("access-control-allow-credentials", "true");
      response.setHeader("vary", "origin");
    }
    answer(request, response).then(
      (body) => body === undefined || sendJson(response, 200, body),
      (error: unknown) => {
        if (!isMetaroomError(error)) this.#log.error({ err: error, url: request.url }, "A request failed");
        sendError(response, error);
      },
    );
    return true;
  }
}
