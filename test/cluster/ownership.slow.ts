import assert from "node:assert/strict";
import { joinCluster } from "../../server/cluster/redis-cluster.ts";
import { LOGIN } from "../../server/runtime/hosting/directory.ts";
import { memoryStore } from "../../server/stores/memory.ts";
import { resolve } from "../../shared/define/game.ts";
import { idOf } from "../../shared/define/refs.ts";
import { MetaroomError } from "../../shared/errors.ts";
import lab, { profile } from "../fixtures/lab.ts";
import { rigOf } from "../server/runtime/rig.ts";
import { afterTest } from "../support/cleanup.ts";
import { describeWith } from "../support/needs.ts";
import { freePort } from "../support/ports.ts";
import { useRedis } from "../support/redis.ts";
import { until } from "../support/until.ts";
import { redisClient } from "./support/cluster.ts";
import { farMember, log, member, ownRedis } from "./support/members.ts";

const range = (length, prefix = "e") => Array.from({ length }, (_, index) => `${prefix}${index}`);

describeWith(["redis"], "ownership through Redis", () => {
  const newRedis = useRedis();

  it("hands an entity to its heir, unless that is stopping or the entity is another's", async () => {
    const url = newRedis();
    const [giver, heir, third] = await Promise.all([member(url), member(url), member(url)]);
    for (const id of ["kept", "given", "late"]) await giver.load(id);
    third.release("kept", heir.processId);
    assert.equal(await third.ownerOf("kept"), giver.processId);
    giver.release("given", heir.processId);
    assert.equal(await giver.ownerOf("given"), heir.processId);
    await heir.drain();
    giver.release("late", heir.processId);
    assert.equal(await giver.ownerOf("late"), giver.processId);
  });

  it("names one owner when several processes ask at once", async () => {
    const url = newRedis();
    const members = await Promise.all([member(url), member(url), member(url)]);
    for (const id of range(50)) {
      const owners = await Promise.all(members.map((each) => each.ownerOf(id)));
      assert.equal(new Set(owners).size, 1);
    }
  });

  it("spreads entities that all enter at one process, and spares one that drains", async () => {
    const url = newRedis();
    const [a, b, c] = await Promise.all([member(url), member(url), member(url)]);
    const owners = await Promise.all(range(900).map(a.ownerOf));
    assert.equal(owners[0], a.processId);
    for (const { processId } of [a, b, c]) assert.ok(owners.filter((id) => id === processId).length > 270);

    // A process whose heartbeat is late gets no entities, and `open` sends one.
    await Promise.all([a.drain(), b.drain(), c.open()]);
    assert.deepEqual(new Set(await Promise.all(range(50, "new").map(a.ownerOf))), new Set([c.processId]));
    assert.equal(await c.ownerOf("e0"), a.processId);
    await c.drain();
    await assert.rejects(a.ownerOf("late"), { code: "UNAVAILABLE" });
  });

  it("gives nothing to a process that is still starting", async () => {
    const redisUrl = newRedis();
    const a = await member(redisUrl);
    afterTest((await joinCluster({ redisUrl, game: "g", log })).close);
    assert.deepEqual(new Set(await Promise.all(range(50).map(a.ownerOf))), new Set([a.processId]));
  });

  it("lets only the owner release", async () => {
    const url = newRedis();
    const [a, b] = await Promise.all([member(url), member(url)]);
    await a.load("x");
    b.release("x");
    assert.equal(await b.ownerOf("x"), a.processId);
    a.release("x");
    await a.ownerOf("barrier");
    assert.equal(await b.ownerOf("x"), b.processId);
  });

  it("releases what was assigned and never loaded", async () => {
    const url = newRedis();
    const [a, call] = await Promise.all([member(url, { sweepMs: 50 }), redisClient(url)]);
    await a.load("kept");
    await Promise.all(range(20).map(a.ownerOf));
    await until(async () => (await call("HLEN", "metaroom:g:owners")) === 1);
    assert.deepEqual(await call("HKEYS", "metaroom:g:owners"), ["kept"]);
  });

  it("releases no entity that is claimed while it looks for those", async () => {
    const url = newRedis();
    const [a, call] = await Promise.all([member(url, { sweepMs: 1 }), redisClient(url)]);
    const lane = async (name) => {
      for (const id of range(100, `${name}:`)) await a.load(id);
    };
    await Promise.all(range(10).map(lane));
    assert.equal(await call("HLEN", "metaroom:g:owners"), 1000);
  });

  it("does not keep an entity that went to another process while the store was giving it", async () => {
    const url = newRedis();
    const [a, b] = await Promise.all([farMember(url), member(url)]);
    const store = memoryStore();
    let finishLoad;
    const load = (address) => new Promise((give) => (finishLoad = () => give(store.load(address))));
    const { runtime } = rigOf(lab, { cluster: a, store: { ...store, load } });
    const address = resolve(lab, profile.ref("ann"));
    const using = runtime.directory.use(address, LOGIN, () => "used").catch(({ code }) => code);
    await until(() => finishLoad);
    // As after a lease that ran out, or a failover to a replica that lagged.
    await (
      await redisClient(url)
    )("HSET", "metaroom:g:owners", idOf(address), b.processId);
    a.proxy.cut()();
    await until(() => !a.holdsLease());
    await until(a.holdsLease);
    finishLoad();
    assert.equal(await using, "UNAVAILABLE");
    assert.equal(await runtime.router.ownerOf(address), b.processId);
  });

  it("leaves nothing of a process that has gone, however much it owned", async () => {
    const url = newRedis();
    const [a, call] = await Promise.all([member(url), redisClient(url)]);
    await Promise.all(range(5000).map(a.load));
    const b = await member(url);
    await a.close();
    await until(async () => (await call("ZCARD", "metaroom:g:leases")) === 1);
    assert.deepEqual(await call("HKEYS", "metaroom:g:states"), [b.processId]);
    assert.deepEqual(await call("KEYS", "metaroom:g:own*"), []);
  });

  it("asks as little of Redis for an entity among 50,000 as among 100", async () => {
    const url = newRedis();
    const [a, call] = await Promise.all([member(url), redisClient(url)]);
    // The slow log also lists what a script calls. The commands of one claim end with its EVALSHA.
    const commandsFor = async (id) => {
      await call("CONFIG", "SET", "slowlog-log-slower-than", 0);
      await a.load(id);
      await call("CONFIG", "SET", "slowlog-log-slower-than", -1);
      const entries = (await call("SLOWLOG", "GET", 128)).map((entry) => entry[3]);
      const claim = entries.slice(entries.findIndex((args) => /^EVAL/.test(args[0]) && args.includes(id)));
      return claim.slice(0, claim.findIndex(([name]) => name === "TIME") + 1).map(([name]) => name);
    };
    await Promise.all(range(100).map(a.load));
    const few = await commandsFor("first");
    assert.ok(few.includes("HGET") && !few.some((name) => /SCAN|KEYS|ALL|MEMBERS/.test(name)), few.join());
    for (const batch of range(50)) await Promise.all(range(1000, `${batch}:`).map(a.load));
    assert.deepEqual(await commandsFor("second"), few);
  });

  it("keeps every owner when Redis restarts empty", async () => {
    const redis = await ownRedis();
    const [a, b] = await Promise.all([member(redis.url), member(redis.url)]);
    await Promise.all([a.load("mine"), b.load("yours"), a.open(), b.open()]);
    await redis.kill();
    await until(() => !a.holdsLease() && !b.holdsLease());
    await redis.restart();
    const owners = await Promise.all([
      until(() => a.ownerOf("yours").catch(() => "")),
      until(() => b.ownerOf("mine").catch(() => "")),
    ]);
    assert.deepEqual(owners, [b.processId, a.processId]);
    assert.deepEqual([a.lost, b.lost], [[], []]);
  });

  it("reports an entity as lost if another process may have changed it meanwhile", async () => {
    const url = newRedis();
    const [a, b, call] = await Promise.all([member(url), member(url), redisClient(url)]);
    await Promise.all(["untouched", "taken", "returned"].map(a.load));
    // What Redis holds after a's lease has run out, and b has taken two entities and released one.
    await call(
      "EVAL",
      `redis.call("ZADD", "metaroom:g:leases", redis.call("TIME")[1] * 1000 - 1, ARGV[1])
       redis.call("HSET", "metaroom:g:owners", "taken", ARGV[2])
       redis.call("HDEL", "metaroom:g:owners", "returned")`,
      0,
      a.processId,
      b.processId,
    );
    await until(() => a.lost.length > 0 && a.holdsLease());
    assert.deepEqual([...a.loaded], ["untouched"]);
    assert.equal(await a.ownerOf("taken"), b.processId);
  });

  it("stops writing before others take over, and gives all up, while it is cut off from Redis", async () => {
    const url = newRedis();
    const [a, b] = await Promise.all([farMember(url), member(url)]);
    await a.load("x");
    a.serve("hang", () => new Promise(() => {}));
    const waiting = assert.rejects(b.request(a.processId, "hang", null), { code: "OUTCOME_UNKNOWN" });
    a.proxy.muted = true;
    await until(async () => (await b.ownerOf("x")) === b.processId);
    assert.equal(a.holdsLease(), false);
    await waiting;
    await until(() => a.lost.includes("x"));
    a.proxy.muted = false;
    a.proxy.cut()();
    await until(a.holdsLease);
    assert.equal(await a.ownerOf("x"), b.processId);
  });

  it("carries results and errors between processes", async () => {
    const url = newRedis();
    const [a, b, stranger] = await Promise.all([member(url), member(url), member(url, { game: "other" })]);
    for (const each of [a, b, stranger]) each.serve("who", async (params) => [each.processId, params]);
    b.serve("refuse", () => Promise.reject(new MetaroomError("TOO_POOR", "No gold.")));
    b.serve("break", () => Promise.reject(new Error("secret")));
    const large = "é\ud800".repeat(200_000);
    assert.deepEqual(await a.request(b.processId, "who", large), [b.processId, large]);
    assert.deepEqual(await a.requestAll("who", 1), [
      [a.processId, 1],
      [b.processId, 1],
    ]);
    await assert.rejects(a.request(b.processId, "refuse", null), { code: "TOO_POOR", message: "No gold." });
    await assert.rejects(a.request(b.processId, "break", null), {
      code: "OUTCOME_UNKNOWN",
      message: /^(?!.*secret)/,
    });
    await assert.rejects(a.request(b.processId, "unheard-of", null), { code: "UNAVAILABLE" });
    await assert.rejects(a.request("nobody", "who", null), { code: "UNAVAILABLE" });
  });

  it("logs a failure of its own answer to a question for all", async () => {
    const a = await member(newRedis());
    a.serve("break", () => Promise.reject(new Error("a bug")));
    assert.deepEqual(await a.requestAll("break", null), []);
    assert.match(a.errors.join(), /a bug/);
  });

  it("answers for itself and stops while Redis is down", async () => {
    const redis = await ownRedis();
    const a = await member(redis.url);
    a.serve("who", async () => "a");
    await redis.kill();
    await assert.rejects(a.ownerOf("x"), { code: "UNAVAILABLE" });
    assert.deepEqual(await a.requestAll("who", null), ["a"]);
    await a.drain();
    await a.close();
  });

  it("says why it cannot join, without the password", async () => {
    const password = "p@ss/w0rd";
    const { url } = await ownRedis({ password });
    assert.ok((await member(url)).holdsLease());
    const failures = [
      [url.replace(/\d+$/, `${await freePort()}`), /ECONNREFUSED/],
      [url.replace("w0rd", "w0rd2"), /WRONGPASS/],
      [url.replace(/:[^/]*@/, ""), /NOAUTH/],
      [`${url}/9999`, /out of range/],
    ] as const;
    for (const [wrong, reason] of failures) {
      const { code, message } = await member(wrong).catch((error) => error);
      assert.equal(code, "START_FAILED");
      assert.match(message, reason);
      assert.match(message, /^Cannot use Redis at 127\.0\.0\.1:\d+ .*REDIS_URL\.$/);
      assert.doesNotMatch(message, /w0rd/);
    }
  });
});
