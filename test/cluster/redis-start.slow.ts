import assert from "node:assert/strict";
import { PROBE_NOTE } from "../../server/cluster/same-store.ts";
import { scripts } from "../../server/cluster/scripts.ts";
import { deploymentOf } from "../../server/stores/deployment.ts";
import { memoryStore } from "../../server/stores/memory.ts";
import { openStore } from "../../server/stores/open.ts";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { describeWith } from "../support/needs.ts";
import { FROM_SOURCE, ROOT, start } from "../support/process.ts";
import { useRedis } from "../support/redis.ts";
import { until } from "../support/until.ts";
import { aclOfManual } from "./support/cluster.ts";
import { farMember, listen, member, ownRedis } from "./support/members.ts";

const ANOTHER_STORE = {
  code: "START_FAILED",
  message: /another store.*MONGO_URI.*database number.*stop all/,
};

describeWith(["redis"], "the rights that a process needs in Redis", () => {
  const rules = aclOfManual("g");
  async function setUp(options?) {
    const redis = await ownRedis(options);
    return async (given) => {
      await redis.call("ACL", "SETUSER", "metaroom", "reset", ...given);
      return member(`redis://metaroom:PASSWORD@127.0.0.1:${redis.port}/1`);
    };
  }

  it("are all in the manual's line, and a start without any one command names it", async () => {
    const startWith = await setUp();
    const commands = rules.filter((rule) => rule.startsWith("+"));
    for (const [, name] of Object.values(scripts)
      .join()
      .matchAll(/redis\.call\("(\w+)"/g))
      assert.ok(
        commands.some((rule) => rule.split("|")[0] === `+${name.toLowerCase()}`),
        name,
      );
    for (const command of commands) {
      const name = command.slice(1).replace("|", " ");
      const message = RegExp(`REDIS_URL run ${name.toUpperCase()}[.,]|run the '${name}' command`);
      await assert.rejects(startWith(rules.filter((rule) => rule !== command)), {
        code: "START_FAILED",
        message,
      });
    }
    assert.ok((await startWith(rules)).holdsLease());
  });

  it("include keys and channels, which a refusal names", async () => {
    const startWith = await setUp();
    const instead = (sign, ...others) => [...rules.filter((rule) => !rule.startsWith(sign)), ...others];
    const cases = [
      [instead("~", "~metaroom:g:presence:*"), /key metaroom:g:leases.*key metaroom:g:owned:\*/],
      [instead("~", "~metaroom:g:[^p]*"), /REDIS_URL use the key metaroom:g:presence:\*\./],
      [instead("~", "~metaroom:g:[^o]*", "%R~metaroom:g:o*"), /key metaroom:g:owners/],
      [instead("&"), /channel metaroom:g:to:\*/],
      [instead("&", "&metaroom:g:to:*"), /REDIS_URL use the channel metaroom:g:presence:1:\*\./],
    ];
    for (const [given, message] of cases) await assert.rejects(startWith(given), { message });
  });

  it("are missing too if the server has renamed the command", async () => {
    const { url } = await ownRedis({ config: ['rename-command SPOP ""'] });
    await assert.rejects(member(url), { message: /REDIS_URL run SPOP\./ });
  });

  it("need no password where Redis asks for none, even if the URL has one", async () => {
    const { port } = await ownRedis();
    assert.ok((await member(`redis://:spare@127.0.0.1:${port}`)).holdsLease());
  });
});

describeWith(["redis"], "processes with different stores", () => {
  const newRedis = useRedis();

  it("are refused, though one store is a copy of the other, until all have stopped", async () => {
    const url = newRedis();
    const [store, copy] = [memoryStore(), memoryStore()];
    await deploymentOf(store);
    const running = [await member(url, { store }), await member(url, { store })];
    for await (const item of store.dump()) await copy.restore([item]);
    assert.equal(await deploymentOf(copy), await deploymentOf(store));
    for (const each of running) {
      await assert.rejects(member(url, { store: copy }), ANOTHER_STORE);
      assert.equal(await each.ownerOf(each.processId), each.processId);
      await each.close();
    }
    assert.ok((await member(url, { store: copy })).holdsLease());
    await assert.rejects(member(url, { store }), ANOTHER_STORE);
    assert.deepEqual([await store.listNotes(PROBE_NOTE), await copy.listNotes(PROBE_NOTE)], [[], []]);
  });

  it("leave the processes of one embedded store running when all start at once", async () => {
    const url = newRedis();
    const stores = await Promise.all([1, 2].map(() => openStore({ game: "g", dataDir: tempDir() })));
    for (const store of stores) afterTest(() => store.close());
    const starts = await Promise.allSettled([...stores, ...stores].map((store) => member(url, { store })));
    const outcomes = starts.map(({ reason }) =>
      reason ? ANOTHER_STORE.message.test(reason.message) : "runs",
    );
    assert.match(outcomes.join(), /^(runs,true,runs,true|true,runs,true,runs)$/);
  });

  it("may follow each other once the lease of a dead one has ended", async () => {
    const url = newRedis();
    const dead = await member(url, { store: memoryStore() });
    dead.redis.link.close();
    const heir = await member(url, { store: memoryStore() });
    assert.equal(await heir.ownerOf("x"), heir.processId);
  });

  /** A process of `store` is kept away from a Redis that has lost everything, until one of `newStore` has joined. */
  async function overtaken(store, newStore) {
    const redis = await ownRedis();
    const old = await farMember(redis.url, { store });
    await old.load("x");
    // A process tells that it is the older one by its age, which must then exceed the time of its questions.
    const renewals = new Set();
    await until(
      async () => renewals.add(await redis.call("ZSCORE", "metaroom:g:leases", old.processId)).size > 2,
    );
    old.proxy.muted = true;
    await redis.restart();
    const newcomer = await member(redis.url, { store: newStore });
    const heard = await listen(newcomer, "news");
    await newcomer.load("y");
    old.proxy.muted = false;
    old.proxy.cut()();
    await until(async () => (await redis.call("HGET", "metaroom:g:states", old.processId)) === "open");
    return { old, newcomer, heard };
  }

  it("do not mix when Redis restarts empty: the newcomer is put out, and says so", async () => {
    const { old, newcomer, heard } = await overtaken(memoryStore(), memoryStore());
    await until(() => /out of its cluster.*another store/.test(newcomer.errors.join()));
    assert.equal(newcomer.holdsLease(), false);
    assert.equal(await until(() => old.ownerOf("y").catch(() => "")), old.processId);
    for (const each of [old, newcomer]) each.serve("who", async () => each.processId);
    for (const each of [old, newcomer])
      assert.deepEqual(await each.requestAll("who", null), [each.processId]);
    await old.presence.publish("news", "private");
    await newcomer.redis.link.confirm(`metaroom:g:to:${newcomer.processId}`);
    assert.deepEqual(heard, []);
  });

  it("are not suspected of a newcomer with the same store", async () => {
    const store = memoryStore();
    const { old, newcomer } = await overtaken(store, store);
    assert.equal(await until(() => old.ownerOf("y").catch(() => "")), newcomer.processId);
    assert.deepEqual(newcomer.lost, []);
  });
});

describe("a single process", () => {
  it("starts without loading the Redis client", async () => {
    const program = `
      import { createRequire } from "node:module";
      import { startServer } from "metaroom/server";
      import game from "./test/cluster/support/game.ts";
      const isLoaded = () => Object.keys(createRequire(import.meta.url).cache).some((path) => /@redis/.test(path));
      const server = await startServer({ game, port: 0, logLevel: "silent" });
      const before = isLoaded();
      await import("redis");
      console.log("loaded:", before, isLoaded());
      await server.close();`;
    const args = [...FROM_SOURCE, "--input-type=module", "--eval", program];
    const child = start(process.execPath, args, { cwd: ROOT, env: { DATA_DIR: tempDir() } });
    afterTest(() => child.end("SIGKILL"));
    assert.equal((await child.printed(/loaded: (.*)\n/))[1], "false true");
  });
});
