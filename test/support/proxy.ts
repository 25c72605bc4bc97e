import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Socket } from "node:net";
import { afterTest } from "./cleanup.ts";

/** A TCP proxy on loopback, for the current test, that can lose what passes through it. */
export async function startProxy(port: number) {
  const links = new Set<{ near: Socket; far: Socket }>();
  const proxy = {
    url: "",
    /** While true, what the server sends is lost. */
    muted: false,
    /** Closes the clients' ends. Gives the function that closes the server's, which knows nothing until then. */
    cut() {
      const cut = [...links];
      links.clear();
      for (const { near } of cut) near.destroy();
      return () => cut.forEach(({ far }) => far.destroy());
    },
  };
  const server = createServer((near) => {
    const far = connect(port, "127.0.0.1");
    const link = { near, far };
    links.add(link);
    near.on("data", (data) => far.write(data)).on("close", () => links.delete(link) && far.destroy());
    far.on("data", (data) => proxy.muted || near.write(data)).on("close", () => near.end());
    for (const socket of [near, far]) socket.setNoDelay().on("error", () => {});
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterTest(() => {
    proxy.cut()();
    server.close();
  });
  proxy.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return proxy;
}
