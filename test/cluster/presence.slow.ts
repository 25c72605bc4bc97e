import assert from "node:assert/strict";
import { describeWith } from "../support/needs.ts";
import { until } from "../support/until.ts";
import { aclOfManual } from "./support/cluster.ts";
import { listen, member, ownRedis } from "./support/members.ts";

describeWith(["redis"], "Colyseus's presence in a cluster", () => {
  it("shares keys, counters, sets, hashes and lists, with no more rights than the manual gives", async () => {
    const redis = await ownRedis();
    await redis.call("ACL", "SETUSER", "metaroom", ...aclOfManual("g"));
    const url = `redis://metaroom:PASSWORD@127.0.0.1:${redis.port}`;
    const presences = (await Promise.all([member(url), member(url)])).map(({ presence }) => presence);
    // The two processes take turns.
    const steps = [
      ["get motd", null],
      ["set motd héllo", "OK"],
      ["get motd", "héllo"],
      ["exists motd", true],
      ["del motd", 1],
      ["exists motd", false],
      ["setex brief x 600", "OK"],
      ["expire brief 0", 1],
      ["get brief", null],
      ["incr visits", 1],
      ["incr visits", 2],
      ["decr visits", 1],
      ["sadd red ann", 1],
      ["sadd red bob", 1],
      ["sadd tall bob", 1],
      ["scard red", 2],
      ["sinter red tall", ["bob"]],
      ["sismember red ann", 1],
      ["srem red ann", 1],
      ["smembers red", ["bob"]],
      ["hset scores __proto__ 1", true],
      ["hincrby scores bob 5", 5],
      ["hincrbyex scores bob 2 600", 7],
      ["hget scores bob", "7"],
      ["hgetall scores", { ["__proto__"]: "1", bob: "7" }],
      ["hdel scores bob", true],
      ["hlen scores", 1],
      ["rpush line b c", 2],
      ["lpush line a", 3],
      ["llen line", 3],
      ["lpop line", "a"],
      ["rpop line", "c"],
      ["channels n*", []],
    ];
    for (const [index, [step, expected]] of steps.entries()) {
      const [method, ...args] = step.split(" ");
      assert.deepEqual(await presences[index % 2][method](...args), expected, step);
    }
    const [a, b] = presences;
    const waiting = a.brpop("none", "jobs", 0);
    assert.equal(await a.brpop("none", 0.01), null);
    await b.rpush("jobs", "sweep");
    assert.deepEqual(await waiting, ["jobs", "sweep"]);
    await assert.rejects(a.incr("line"), /WRONGTYPE/);
    assert.deepEqual(await redis.call("KEYS", "*trial*"), []);
  });

  it("brings a message to each listener once, whatever the others do", async () => {
    const redis = await ownRedis();
    const [a, b] = await Promise.all([member(redis.url), member(redis.url)]);
    const gone = () => assert.fail("It has unsubscribed.");
    void b.presence.subscribe("news", gone);
    void b.presence.unsubscribe("news", gone);
    void b.presence.subscribe("news", () => Promise.reject(new Error("A listener's bug")));
    const heard = await Promise.all([listen(a, "news"), listen(b, "news"), listen(b, "news")]);
    assert.deepEqual(await a.presence.channels("n*"), ["news"]);
    await redis.call("PUBLISH", "metaroom:g:presence:0:news", "not JSON");
    await a.presence.publish("news", { at: [1] });
    await a.presence.publish("news");
    await until(() => heard.every((each) => each.length >= 2));
    assert.deepEqual(heard, Array(3).fill([{ at: [1] }, false]));
    assert.deepEqual(b.errors, Array(2).fill("A presence listener failed: Error: A listener's bug"));
    await Promise.all([a, b].map(({ presence }) => presence.unsubscribe("news")));
    assert.deepEqual(await a.presence.channels(), []);
  });

  it("keeps games and database numbers apart, in messages too", async () => {
    const { url } = await ownRedis();
    const [staging, peer, ...strangers] = await Promise.all([
      member(`${url}?db=1`),
      member(`${url}/1`),
      member(url),
      member(`${url}/1`, { game: "other" }),
    ]);
    const [shared, ...apart] = await Promise.all([peer, ...strangers].map((each) => listen(each, "news")));
    await staging.presence.set("motd", "staging");
    await staging.presence.publish("news", "staging");
    await until(() => shared.includes("staging"));
    assert.equal(await peer.presence.get("motd"), "staging");
    for (const [index, { presence }] of strangers.entries()) {
      await presence.publish("news", "own");
      await until(() => apart[index].includes("own"));
      assert.deepEqual([apart[index], await presence.get("motd")], [["own"], null]);
    }
  });
});
