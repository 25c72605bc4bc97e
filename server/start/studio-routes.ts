/** The Express app that a backend's `setup` fills with routes. */
import { STATUS_CODES, type IncomingMessage, type ServerResponse } from "node:http";
import express from "express";
import { isMetaroomError, MetaroomError } from "../../shared/errors.ts";
import { sendError, sendJson } from "../http/json.ts";
import { addBody } from "../http/raw-body.ts";
import { serverLimits } from "../runtime/support/limits.ts";
import type { Log } from "../runtime/support/log.ts";
import { hasRoute } from "./express-internals.ts";

export const pathOf = ({ url }: IncomingMessage): string => url!.split("?", 1)[0]!;

/** Gives the function that takes away what Express and the studio's middleware add to a request and its response. */
function remember(request: IncomingMessage, response: ServerResponse): () => void {
  const { url } = request;
  const before = [request, response].map((object) => ({
    object,
    prototype: Object.getPrototypeOf(object) as object,
  }));
  return () => {
    for (const { object, prototype } of before) Object.setPrototypeOf(object, prototype);
    // What a parser has taken from the stream is all that is left of the body.
    const added = ["rawBody", "originalUrl", "route", ...(request.readableEnded ? [] : ["body"])];
    for (const name of added) Reflect.deleteProperty(request, name);
    Reflect.deleteProperty(response, "locals");
    for (const name of response.getHeaderNames()) response.removeHeader(name);
    request.url = url;
  };
}

export class StudioRoutes {
  readonly app = express().disable("x-powered-by");
  readonly #log: Log;
  /** One for each request that has no answer yet. */
  readonly #answers = new Set<Promise<unknown>>();
  #isClosed = false;

  constructor(log: Log) {
    this.#log = log;
  }

  /** Whether the studio has a route for this request. */
  has(request: IncomingMessage): boolean {
    return hasRoute(this.app, request.method!, pathOf(request));
  }

  /** Calls `next` if nothing in the app answers. */
  handle(request: IncomingMessage, response: ServerResponse, next: () => void): void {
    if (this.#isClosed)
      return sendError(response, new MetaroomError("UNAVAILABLE", "The server is stopping. Try again."));
    const path = pathOf(request);
    const restore = remember(request, response);
    const answer = new Promise((resolve) => response.once("close", resolve)).then(() => {
      this.#answers.delete(answer);
      request.resume();
    });
    this.#answers.add(answer);
    const done = (error?: unknown): void => {
      if (error) return this.#fail(error, request.method!, path, response);
      if (response.headersSent) return;
      this.#answers.delete(answer);
      restore();
      next();
    };
    addBody(request, serverLimits.setup.bodyBytes)
      .then(() => this.app(request as express.Request, response as express.Response, done))
      .catch(done);
  }

  /** Refuses further requests, and resolves when those under way are answered. */
  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all(this.#answers);
  }

  #fail(error: unknown, method: string, path: string, response: ServerResponse): void {
    // Express's parsers and `http-errors` mark what is the caller's mistake with a status.
    const { status, expose, message } = error as { status?: number; expose?: boolean; message?: string };
    const isRefusal = (expose === true || error instanceof URIError) && status! >= 400 && status! < 500;
    // The query is left out, since it may hold a secret.
    const fields = { err: error, method, path };
    this.#log[isRefusal || isMetaroomError(error) ? "warn" : "error"](
      fields,
      "A route of the backend failed",
    );
    if (response.writableEnded) return;
    if (isMetaroomError(error) || response.headersSent) return sendError(response, error);
    if (isRefusal) {
      const code = status === 413 ? "LIMIT_EXCEEDED" : "BAD_MESSAGE";
      return sendJson(response, status!, { code, error: message ?? STATUS_CODES[status!] });
    }
    sendJson(response, 500, {
      code: "ROUTE_FAILED",
      error: "The route failed. The server's log has the cause.",
    });
  }
}
