import type { IncomingMessage, ServerResponse } from "node:http";
import { isMetaroomError, MetaroomError, toErrorData } from "../../shared/errors.ts";
import { limits } from "../../shared/limits.ts";
import { MARK } from "../../shared/protocol.ts";

const STATUS: Readonly<Record<string, number>> = {
  UNAUTHORIZED: 401,
  SIGNED_OUT: 401,
  FORBIDDEN: 403,
  BANNED: 403,
  ERASED: 403,
  NOT_FOUND: 404,
  OUTDATED: 409,
  CONFLICT: 409,
  LOGIN_TAKEN: 409,
  LAST_LOGIN: 409,
  LIMIT_EXCEEDED: 413,
  RATE_LIMITED: 429,
  TOO_MANY_GUESSES: 429,
  COMMAND_FAILED: 500,
  BAD_STORED_STATE: 500,
  UNAVAILABLE: 503,
  ERASURE_DELAYED: 503,
  INDEX_NOT_READY: 503,
  OUTCOME_UNKNOWN: 504,
};

export function readBody(request: IncomingMessage, maxBytes: number = limits.frameBytes): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on("data", (chunk: Buffer) => {
      size += chunk.length;
      if (size <= maxBytes) chunks.push(chunk);
      else reject(new MetaroomError("LIMIT_EXCEEDED", `A request's body has ${maxBytes} bytes at most.`));
    });
    request.on("end", () => resolve(Buffer.concat(chunks)));
    request.on("error", () => reject(new MetaroomError("BAD_MESSAGE", "The request broke off.")));
  });
}

export async function readJson(request: IncomingMessage, maxBytes?: number): Promise<unknown> {
  const body = await readBody(request, maxBytes);
  try {
    return body.length === 0 ? {} : JSON.parse(body.toString());
  } catch {
    throw new MetaroomError("BAD_MESSAGE", "The request's body is not JSON.");
  }
}

export function sendJson(response: ServerResponse, status: number, body: unknown): void {
  const text = JSON.stringify(body);
  response.writeHead(status, {
    "content-type": "application/json",
    "content-length": Buffer.byteLength(text),
    "cache-control": "no-store",
    "x-content-type-options": "nosniff",
  });
  response.end(text);
}

/** `{ code, error }`, which is also what Colyseus's own clients read, with the mark that it is our word. */
export function sendError(response: ServerResponse, error: unknown, details: object = {}): void {
  const { code, message } = toErrorData(error);
  if (response.headersSent) return void response.destroy();
  if (code === "LIMIT_EXCEEDED") response.setHeader("connection", "close");
  sendJson(response, Object.hasOwn(STATUS, code) ? STATUS[code]! : 400, {
    code,
    error: message,
    details: isMetaroomError(error) ? error.details : undefined,
    ...details,
    ...MARK,
  });
}

/** Answers a request that no route took. It has no mark: a wrong address or a proxy's wrong path refuses nothing. */
export function sendNotFound({ method }: IncomingMessage, response: ServerResponse): void {
  sendJson(response, 404, { code: "NOT_FOUND", error: `Nothing is served at this address for ${method}.` });
}
