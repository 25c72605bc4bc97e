import type { IncomingMessage } from "node:http";

/** A request's headers must arrive within `ms`. Its body must grow by `leastBytes` in each such period. */
export const REQUEST_PACE = { ms: 30_000, leastBytes: 3000 };

/** Cuts off a request whose body has stopped coming. Node's `requestTimeout` would also cut off one that is just slow. */
export function watchBody(request: IncomingMessage, { ms, leastBytes } = REQUEST_PACE): void {
  const { socket } = request;
  let read = socket.bytesRead;
  const timer = setInterval(() => {
    if (request.complete || socket.destroyed) clearInterval(timer);
    else if (socket.bytesRead - read < leastBytes) socket.destroy();
    read = socket.bytesRead;
  }, ms).unref();
  request.once("close", () => clearInterval(timer));
}
