/** Passes requests and sockets from Vite's address on to the game's server. Bodies go as they are, byte for byte. */
import { request as send, type IncomingMessage, type ServerResponse } from "node:http";
import { connect } from "node:net";
import { pipeline } from "node:stream";
import { refuseUpgrade, type Upgrade } from "../../http/forwarder.ts";
import { sendJson } from "../../http/json.ts";

/** The server's port, or why there is none. */
export type Target = { readonly port: number; readonly path: string } | { readonly problem: string };

const HOST = "127.0.0.1";
const RESTARTING = "The game's server is restarting. Try again.";
/** They are about one connection. Those that start with a colon belong to HTTP/2. */
const NOT_PASSED = /^(:|connection$|keep-alive$)/;

const passed = <T>(headers: Record<string, T>): Record<string, T> =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => !NOT_PASSED.test(name)));

/** `notFound` takes the place of a 404. */
export function passRequest(
  request: IncomingMessage,
  response: ServerResponse,
  target: Target,
  notFound?: () => void,
): void {
  // It lacks Metaroom's mark, so the SDK takes it for a gateway's answer and tries again.
  const unavailable = (error: string): void =>
    response.headersSent ? void response.destroy() : sendJson(response, 503, { code: "UNAVAILABLE", error });
  if ("problem" in target) return unavailable(target.problem);
  if (response.destroyed) return;
  const headers = { host: request.headers[":authority"] as string, ...passed(request.headers) };
  const onward = send({ ...target, host: HOST, method: request.method, headers, agent: false }, (answer) => {
    if (notFound && answer.statusCode === 404) return (answer.resume(), notFound());
    const { "transfer-encoding": _, ...own } = passed(answer.headers);
    response.writeHead(answer.statusCode!, own);
    // A stream of events may stay silent for long.
    if (!own["content-length"]) response.flushHeaders();
    pipeline(answer, response, () => {});
  });
  onward.on("error", () => response.writableEnded || unavailable(RESTARTING));
  response.on("close", () => onward.destroy());
  request.pipe(onward);
}

export function passSocket(upgrade: Upgrade, target: Target): void {
  const { request, socket: near, head } = upgrade;
  const refuse = (reason: string): void => refuseUpgrade(upgrade, "503 Service Unavailable", reason);
  if (near.destroyed) return;
  if ("problem" in target) return refuse(target.problem);
  const far = connect({ host: HOST, port: target.port, noDelay: true });
  const failed = (): void => refuse(RESTARTING);
  far.on("error", failed).on("connect", () => {
    far.off("error", failed).on("error", () => near.destroy());
    const lines = Object.entries(request.headers).map(([name, value]) => `${name}: ${value}\r\n`);
    far.write(`${request.method} ${target.path} HTTP/1.1\r\n${lines.join("")}\r\n`, "latin1");
    far.write(head);
    near.setNoDelay().pipe(far).pipe(near);
    far.on("close", () => near.destroySoon());
  });
  near.on("close", () => far.destroy());
}
