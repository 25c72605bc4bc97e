/** Members of a cluster in this process, with no server around them. All last for the current test. */
import assert from "node:assert/strict";
import { joinCluster } from "../../../server/cluster/redis-cluster.ts";
import { sharedPresence } from "../../../server/cluster/shared-presence.ts";
import { afterTest } from "../../support/cleanup.ts";
import { startProxy } from "../../support/proxy.ts";
import { startRedis } from "../../support/redis.ts";

export const log = { debug() {}, info() {}, warn() {}, error() {} };

export async function member(redisUrl, options = {}) {
  const errors: string[] = [];
  const ownLog = {
    ...log,
    error: (fields, text) => void errors.push(`${text}: ${fields.reason ?? fields.err}`),
  };
  const cluster = await joinCluster({ redisUrl, game: "g", log: ownLog, ...options });
  afterTest(cluster.close);
  const loaded = new Set<string>();
  const lost: string[] = [];
  cluster.watch(
    () => loaded,
    (id) => {
      lost.push(id);
      if (loaded.delete(id)) cluster.release(id);
    },
  );
  await cluster.open();
  const load = async (id) => {
    assert.equal(await cluster.ownerOf(id), cluster.processId);
    loaded.add(id);
  };
  const presence = sharedPresence({ cluster, redis: cluster.redis, log: ownLog, isEntityRoom: () => false });
  return { ...cluster, loaded, lost, load, errors, presence };
}

/** A member whose link to Redis can be silenced. */
export async function farMember(redisUrl, options = {}) {
  const url = new URL(redisUrl);
  const proxy = await startProxy(Number(url.port));
  url.port = new URL(proxy.url).port;
  return { ...(await member(url.href, options)), proxy };
}

export async function ownRedis(options?) {
  const redis = await startRedis(options);
  afterTest(redis.stop);
  return redis;
}

/** All that the member hears on the topic from now on. */
export async function listen({ presence }, topic) {
  const heard = [];
  await presence.subscribe(topic, (data) => heard.push(data));
  return heard;
}
