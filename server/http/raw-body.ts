/** Gives a request `rawBody` and `body`, and leaves its stream unread for any parser or app that follows. */
import type { IncomingMessage } from "node:http";
import { MetaroomError } from "../../shared/errors.ts";

const JSON_TYPE = /^application\/([\w.-]+\+)?json\s*(;|$)/i;

/** Reads the whole body and puts it back. Call it in the tick in which the request arrives. */
export function peekBody(request: IncomingMessage, maxBytes: number): Promise<Buffer> {
  const { "content-length": length = "0", "transfer-encoding": chunked } = request.headers;
  if (!chunked && Number(length) === 0) return Promise.resolve(Buffer.alloc(0));
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const take = (): void => {
      // A read of an empty stream would end it, and an ended stream takes nothing back.
      while (request.readableLength > 0) {
        chunks.push(request.read() as Buffer);
        size += chunks.at(-1)!.length;
      }
      if (size <= maxBytes && !request.complete) return;
      request.off("readable", take);
      if (size > maxBytes)
        return reject(new MetaroomError("LIMIT_EXCEEDED", `A request's body has ${maxBytes} bytes at most.`));
      const body = Buffer.concat(chunks);
      request.unshift(body);
      resolve(body);
    };
    request.read(0);
    request.on("readable", take);
    request.once("error", () => reject(new MetaroomError("BAD_MESSAGE", "The request broke off.")));
  });
}

function parse(raw: Buffer): unknown {
  try {
    return JSON.parse(raw.toString());
  } catch {
    throw new MetaroomError("BAD_MESSAGE", "The request's body is not JSON.");
  }
}

/** JSON is parsed when `body` is first read, so a route that has a parser of its own never meets this one. */
export async function addBody(request: IncomingMessage, maxBytes: number): Promise<void> {
  const rawBody = await peekBody(request, maxBytes);
  Object.assign(request, { rawBody });
  if (rawBody.length === 0 || !JSON_TYPE.test(request.headers["content-type"] ?? "")) return;
  const set = (value: unknown): unknown => {
    Object.defineProperty(request, "body", { value, writable: true, enumerable: true, configurable: true });
    return value;
  };
  Object.defineProperty(request, "body", { get: () => set(parse(rawBody)), set, configurable: true });
}
