import { once } from "node:events";
import { createServer, request as ask } from "node:http";
import { Forwarder } from "../../../server/http/forwarder.ts";
import { afterTest } from "../../support/cleanup.ts";

/** Stands for a process that owns nothing, for the current test: all its sockets go on to the one on `port`. */
export async function startForwarder(port: number, processId = "owner") {
  const address = { host: "127.0.0.1", port };
  const forwarder = new Forwarder({ debug() {}, info() {}, warn() {}, error() {} });
  const server = createServer((request, response) => {
    const { method, url: path, headers } = request;
    const passed = ask({ ...address, method, path, headers, agent: false }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    request.pipe(passed).on("error", () => response.destroy());
  });
  server.on("upgrade", (request, socket, head) => {
    socket.on("error", () => socket.destroy());
    forwarder.forward({ request, socket, head }, processId, address);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterTest(() => {
    forwarder.close();
    server.close().closeAllConnections();
  });
  return { forwarder, port: server.address().port };
}
