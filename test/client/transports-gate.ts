import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Socket } from "node:net";
import { afterTest } from "../support/cleanup.ts";

/** A proxy on loopback, for the current test, that treats WebSockets as some company networks do. */
export async function startGate(port: number, sockets: "pass" | "refuse" | "hang") {
  const gate = { url: "", sockets, upgrades: 0, refusals: 0, polls: 0, requests: [] as string[] };
  const open = new Set<Socket>();
  const server = createServer((near) => {
    const far = connect(port, "127.0.0.1");
    open.add(near);
    near.on("data", (data) => {
      const head = data.toString("latin1");
      gate.requests.push(...(head.match(/^[A-Z]+ \S+(?= HTTP\/1)/) ?? []));
      if (head.startsWith("POST /poll/")) gate.polls++;
      if (/^upgrade: websocket/im.test(head)) {
        if (gate.sockets === "hang") return;
        if (gate.sockets === "refuse") {
          gate.refusals++;
          return void near.end("HTTP/1.1 403 Forbidden\r\ncontent-length: 0\r\n\r\n");
        }
        gate.upgrades++;
      }
      far.write(data);
    });
    far.pipe(near);
    near.on("close", () => far.destroy());
    for (const socket of [near, far]) socket.setNoDelay().on("error", () => near.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterTest(() => {
    for (const socket of open) socket.destroy();
    server.close();
  });
  gate.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return gate;
}
