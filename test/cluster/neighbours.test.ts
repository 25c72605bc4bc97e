import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { Neighbours } from "../../server/cluster/neighbours.ts";
import { ownAddress } from "../../server/cluster/own-address.ts";
import { afterTest } from "../support/cleanup.ts";
import { describeWith } from "../support/needs.ts";
import { useRedis } from "../support/redis.ts";
import { until } from "../support/until.ts";
import { member } from "./support/members.ts";

const processOf = (id) => ({ ids: [id, `colyseus-${id}`], isPublic: false, address: { host: id, port: 1 } });

describe("a process's neighbours", () => {
  function setUp() {
    const world = { live: [processOf("a")], rounds: 0 };
    const requestAll = async (_method, _params, hear) => (world.rounds++, world.live.forEach(hear));
    const cluster = { serve() {}, requestAll };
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

describeWith(["redis"], "a process's neighbours in Redis", () => {
  const newRedis = useRedis();

  it("are found while another of them gives no answer", async () => {
    const url = newRedis();
    const [a, b, stuck] = await Promise.all([member(url), member(url), member(url)]);
    const neighbours = new Neighbours(a, () => processOf("a"));
    new Neighbours(b, () => processOf("b"));
    stuck.serve("address", () => new Promise(() => {}));
    // A question that has no answer is given up after 30 s.
    const find = (id) => {
      let found;
      void neighbours.find(id).then((neighbour) => (found = neighbour));
      return until(() => found, 20_000);
    };
    assert.deepEqual(await find("b"), processOf("b"));
    new Neighbours(await member(url), () => processOf("new"));
    assert.deepEqual(await find("colyseus-new"), processOf("new"));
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
