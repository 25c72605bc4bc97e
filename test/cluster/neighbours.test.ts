import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { Neighbours } from "../../server/cluster/neighbours.ts";
import { ownAddress } from "../../server/cluster/own-address.ts";
import { afterTest } from "../support/cleanup.ts";

const processOf = (id) => ({ ids: [id, `colyseus-${id}`], isPublic: false, address: { host: id, port: 1 } });

describe("a process's neighbours", () => {
  function setUp() {
    const world = { live: [processOf("a")], rounds: 0 };
    const cluster = { serve() {}, requestAll: async () => (world.rounds++, [...world.live]) };
    return { world, neighbours: new Neighbours(cluster, () => processOf("a")) };
  }

  it("are found by either id, and one that has just started is too", async () => {
    const { world, neighbours } = setUp();
    assert.deepEqual(await neighbours.find("colyseus-a"), processOf("a"));
    const starting = { ...processOf("b"), address: undefined };
    world.live.push(starting);
    assert.deepEqual(await neighbours.find("b"), starting);
    world.live[1] = processOf("b");
    assert.deepEqual(await neighbours.find("b"), processOf("b"));
  });

  it("are asked once for a flood of ids that no process has", async () => {
    const { world, neighbours } = setUp();
    const found = await Promise.all(Array.from({ length: 1000 }, (_, index) => neighbours.find(`${index}`)));
    assert.deepEqual([new Set(found), world.rounds], [new Set([undefined]), 1]);
  });
});

describe("a process's private address", () => {
  async function listening(server) {
    await once(server.listen(0, "127.0.0.1"), "listening");
    afterTest(() => void server.close());
    return server;
  }

  it("is where it listens, with the parts that the setting gives", async () => {
    const server = await listening(createServer());
    const { port } = server.address();
    assert.deepEqual(
      [undefined, "game-1.internal", "[fd00::7]", "[fd00::7]:80"].map((given) => ownAddress(server, given)),
      [
        { host: "127.0.0.1", port },
        { host: "game-1.internal", port },
        { host: "fd00::7", port },
        { host: "fd00::7", port: 80 },
      ],
    );
  });

  it("is not guessed for a server with TLS, or one that does not listen", async () => {
    const secure = await listening(createTlsServer());
    assert.equal(ownAddress(secure, undefined), undefined);
    assert.equal(ownAddress(createServer(), "game-1.internal"), undefined);
    assert.deepEqual(ownAddress(secure, "game-1.internal:81"), { host: "game-1.internal", port: 81 });
  });
});
