import assert from "node:assert/strict";
import { startRelay } from "../../loadtest/chaos/relay.ts";
import { afterTest } from "../support/cleanup.ts";
import { describeWith } from "../support/needs.ts";
import { callOnce, caughtUp, follow } from "../support/redis.ts";
import { until } from "../support/until.ts";
import { farMember, listen, member, ownRedis } from "./support/members.ts";
import { startSentinels } from "./support/sentinels.ts";

const ownerBy = (asker, id) => until(() => asker.ownerOf(id).catch(() => ""));

async function pair() {
  const [primary, replica] = await Promise.all([ownRedis(), ownRedis()]);
  await follow(replica, primary);
  return { primary, replica };
}

/** One address, like a DNS name: new connections go to `target`, or fail without one. Open ones stay. */
async function addressOf(target) {
  const address = { target, url: "" };
  const relay = await startRelay(() => address.target.port);
  afterTest(relay.close);
  return Object.assign(address, { url: `redis://127.0.0.1:${relay.port}`, relay });
}

/** Sets up two members, and gives the check that they work together on the Redis with that URL. */
async function couple(url) {
  const [a, b] = await Promise.all([member(url), member(url)]);
  await Promise.all([a.load("mine"), b.load("yours"), a.presence.set("motd", "hello")]);
  b.serve("who", async () => "b");
  const heard = await listen(b, "news");
  return async (newPrimary) => {
    // A sentinel ends all connections of the replica that it promotes.
    const call = (...args) => until(() => callOnce(newPrimary, ...args).catch(() => undefined));
    const inboxes = [a, b].map(({ processId }) => `metaroom:g:to:${processId}`);
    await until(async () => !(await call("PUBSUB", "NUMSUB", ...inboxes)).includes(0));
    assert.deepEqual([await ownerBy(a, "yours"), await ownerBy(b, "mine")], [b.processId, a.processId]);
    assert.equal(await a.request(b.processId, "who", null), "b");
    assert.equal(await b.presence.get("motd"), "hello");
    await a.presence.publish("news", "after");
    await until(() => heard.includes("after"));
    const owner = await a.ownerOf("new");
    assert.equal(await call("HGET", "metaroom:g:owners", "new"), owner);
  };
}

describeWith(["redis"], "a cluster whose Redis fails over", () => {
  it("leaves a former primary that keeps its connections, for the one that the address now leads to", async () => {
    const { primary, replica } = await pair();
    // Without ROLE, a refused write is all that tells of the change.
    for (const redis of [primary, replica]) await redis.call("ACL", "SETUSER", "default", "-role");
    const address = await addressOf(primary);
    const check = await couple(address.url);
    await primary.call("FAILOVER");
    address.target = replica;
    await check(replica.url);
  });

  it("follows the former primary to the new one if the address stays, as does a process that starts", async () => {
    const { primary, replica } = await pair();
    const check = await couple(primary.url);
    await primary.call("FAILOVER");
    await check(replica.url);
    assert.equal(await (await member(primary.url)).presence.get("motd"), "hello");
  });

  it("hands out nothing from a replica that lagged while another process may still write", async () => {
    const { primary, replica } = await pair();
    const [near, far] = await Promise.all([addressOf(primary), addressOf(primary)]);
    const [a, b] = await Promise.all([member(near.url), member(far.url)]);
    await Promise.all([a.load("moved"), a.load("kept"), a.open(), b.open()]);
    await caughtUp(replica, primary);
    await replica.call("REPLICAOF", "NO", "ONE");
    a.loaded.delete("moved");
    a.release("moved");
    await a.ownerOf("kept");
    await Promise.all([b.load("moved"), b.load("unheard-of")]);

    // The old primary falls silent for b, whose lease runs on. The new one still names a as the owner.
    const wake = far.relay.delay("answers");
    far.target = undefined;
    near.target = replica;
    near.relay.drop(primary.port);
    await until(() => !a.holdsLease());
    assert.equal(await ownerBy(a, "moved"), a.processId);
    assert.equal(b.holdsLease(), false);
    a.loaded.add("moved");

    far.target = replica;
    wake();
    await primary.kill();
    await until(() => b.holdsLease() && b.lost.length === 2);
    assert.deepEqual([...b.loaded], []);
    assert.equal(await ownerBy(b, "moved"), a.processId);
  });

  it("goes where the sentinels say while the former primary still takes writes, and one sentinel is frozen", async () => {
    const { url, primary, replica, sentinels } = await startSentinels();
    sentinels[0].freeze();
    const check = await couple(url);
    await caughtUp(replica, primary);
    // Nothing repeats a forced failover that runs out of time.
    await sentinels[1].call("SENTINEL", "SET", "main", "failover-timeout", "60000");
    await until(() => sentinels[1].call("SENTINEL", "FAILOVER", "main").catch(() => ""));
    await check(`${replica.url}/3`);

    await Promise.all([sentinels[0].kill(), sentinels[2].kill()]);
    const failures = [
      [url.replace("/main/", "/other/"), /no sentinel names a primary for "other".*No such master/],
      [url.replace(/\?.*/, ""), /NOAUTH.*sentinelPassword/],
      [url.replace("w0rd", "w0rd2"), /WRONGPASS/],
      [sentinels[1].url, /it is a sentinel/],
    ];
    for (const [wrong, message] of failures)
      await assert.rejects(member(wrong), { code: "START_FAILED", message });
  });

  it("lets go of its lease on a primary that has lost its replica and is set to need one", async () => {
    const { primary, replica } = await pair();
    await primary.call("CONFIG", "SET", "min-replicas-to-write", "1");
    await until(() => primary.call("SET", "writable", "1").catch(() => ""));
    const a = await member(primary.url);
    await replica.call("REPLICAOF", "NO", "ONE");
    await until(() => !a.holdsLease() && /NOREPLICAS/.test(a.errors.join()));
  });

  it("holds presence calls back in order, and repeats none that may have counted", async () => {
    const redis = await ownRedis();
    const [a, b] = await Promise.all([farMember(redis.url), member(redis.url)]);
    a.proxy.muted = true;
    const counted = assert.rejects(a.presence.incr("visits"), { code: "OUTCOME_UNKNOWN" });
    // Nobody awaits this one, and its failure must not end the process.
    a.presence.hincrby("scores", "ann", 1);
    const read = a.presence.hget("scores", "ann");
    await until(() => b.presence.hget("scores", "ann"));
    a.proxy.cut()();
    await until(() => !a.redis.link.isConnected);
    const pushed = ["one", "two", "three"].map((value) => a.presence.rpush("line", value));
    const heard = await listen(a, "late");
    a.proxy.muted = false;
    a.proxy.cut()();
    await counted;
    assert.deepEqual(await Promise.all([read, ...pushed, a.presence.get("visits")]), ["1", 1, 2, 3, "1"]);
    assert.match(a.errors.join(), /presence failed: .* may or may not have run/);
    await b.presence.publish("late", "here");
    await until(() => heard.includes("here"));
  });

  it("goes on after its scripts are flushed", async () => {
    const redis = await ownRedis();
    const a = await member(redis.url);
    await a.load("x");
    await redis.call("SCRIPT", "FLUSH");
    assert.equal(await ownerBy(a, "y"), a.processId);
    assert.deepEqual(a.lost, []);
  });
});
