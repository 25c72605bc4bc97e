import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";
import { afterTest } from "../support/cleanup.ts";
import { until } from "../support/until.ts";
import { startForwarder } from "./support/forwarding.ts";

/** `dial` gives a client's socket, which stays open for writing as a line with latency makes it seem. */
async function setUp() {
  const owner = createServer();
  await once(owner.listen(0, "127.0.0.1"), "listening");
  afterTest(() => void owner.close());
  const { forwarder, port } = await startForwarder(owner.address().port);
  const dial = (headers = "") => {
    const client = connect({ port, host: "127.0.0.1", allowHalfOpen: true }).on("error", () => {});
    afterTest(() => void client.destroy());
    client.write(
      `GET /socket HTTP/1.1\r\nhost: game\r\nconnection: upgrade\r\nupgrade: websocket\r\n${headers}\r\n`,
    );
    return client;
  };
  const link = async (headers?) => {
    const client = dial(headers);
    const [request, far] = await once(owner, "upgrade");
    afterTest(() => void far.destroy());
    return { client, request, far: far.on("error", () => {}) };
  };
  return { forwarder, dial, link };
}

describe("a socket that is passed on", () => {
  it("shows the owner the client's address, as the proxy gave it or else as it was seen", async () => {
    const { link } = await setUp();
    const addressOf = async (headers?) => (await link(headers)).request.headers["x-forwarded-for"];
    assert.equal(await addressOf(), "127.0.0.1");
    assert.equal(await addressOf("X-Forwarded-For: 192.0.2.1, 192.0.2.2\r\n"), "192.0.2.1, 192.0.2.2");
  });

  it("gets the owner's last bytes and is let go with the owner's end, though the client still sends", async () => {
    const { forwarder, link } = await setUp();
    const { client, far } = await link();
    let heard = "";
    client.on("data", (data) => (heard += data));
    far.end("goodbye");
    await once(client, "end");
    assert.equal(heard, "goodbye");
    await until(() => (client.write("a command"), forwarder.size === 0));
  });

  it("is let go when the client ends it and the owner stands still", async () => {
    const { forwarder, link } = await setUp();
    (await link()).client.end();
    await until(() => forwarder.size === 0);
  });

  it("is refused once the process has closed, which it would keep alive", async () => {
    const { forwarder, dial } = await setUp();
    forwarder.close();
    let heard = "";
    dial().on("data", (data) => (heard += data));
    assert.match(await until(() => heard), /^HTTP\/1.1 503/);
    assert.equal(forwarder.size, 0);
  });
});
