import { isMetaroomError, MetaroomError } from "../../shared/errors.ts";
import { randomId } from "../../shared/ids.ts";
import type { Json } from "../../shared/value.ts";
import type { Log } from "../runtime/support/log.ts";
import type { Cluster } from "./cluster.ts";
import { Holdings } from "./holdings.ts";
import { Lease, redisIsDown } from "./lease.ts";
import type { PresenceRedis } from "./presence-calls.ts";
import { isRefusal, reasonOf } from "./redis-connection.ts";
import { RedisLink } from "./redis-link.ts";
import { checkRights } from "./redis-rights.ts";
import { parseRedisUrl, textOf } from "./redis-url.ts";
import { Requests } from "./requests.ts";
import { SameStore, type Notes } from "./same-store.ts";
import { scripts, type Run } from "./scripts.ts";

export interface RedisClusterOptions {
  readonly redisUrl: string;
  readonly game: string;
  readonly log: Log;
  /** Compared with the store of the live processes. Without it, nothing is compared. */
  readonly store?: Notes;
  /** How often entities that were assigned and never loaded are released: 60,000. */
  readonly sweepMs?: number;
}

export interface RedisCluster extends Cluster {
  /** What Colyseus's presence needs of this Redis. */
  readonly redis: PresenceRedis;
  /** Resolves when every live process can be asked. Rejects with `UNAVAILABLE` after a short wait. */
  settled(): Promise<void>;
}

/** Joins the processes that serve this game through this Redis. */
export async function joinCluster(options: RedisClusterOptions): Promise<RedisCluster> {
  const { redisUrl, game, log, store, sweepMs = 60_000 } = options;
  const processId = randomId(2);
  const prefix = `metaroom:${game}:`;
  const channelOf = (id: string): string => `${prefix}to:${id}`;
  const address = parseRedisUrl(redisUrl);
  // The hosts alone, since the URL may hold a password.
  const place = `Redis at ${address.endpoints.map(textOf).join(",")}`;
  // Channels are the same in every database, so their names must tell the databases apart.
  const presence = { keys: `${prefix}presence:`, channels: `${prefix}presence:${address.access.database}:` };
  const link = new RedisLink(address, log);
  const run: Run = (script, ...args) => link.evaluate(scripts[script], [prefix, processId, ...args]);
  const holdings = new Holdings(run, processId);
  const requests: Requests = new Requests({
    link,
    processId,
    log,
    channelOf,
    admit: async (method) => (method === SameStore.METHOD ? undefined : lease.settled()),
  });
  const messaging: Pick<Cluster, "serve" | "request"> = {
    serve: (method, handler) => void requests.handlers.set(method, handler),
    request: (to, method, params) => requests.send(to, method, params),
  };
  const sameStore = new SameStore({
    store,
    cluster: messaging,
    log,
    place: `${place}, database ${address.access.database}`,
  });
  const lease = new Lease({
    processId,
    run,
    sameStore,
    holdings,
    log,
    checkInbox: () => link.confirm(channelOf(processId)),
    onMembers: (members, since) => requests.expire(members, since),
  });
  try {
    await link.open();
    await checkRights(link, { place, prefix, processId, presence });
    await requests.listen();
    await sameStore.enter(() => lease.start());
  } catch (error) {
    link.close();
    if (isMetaroomError(error)) throw error;
    const problem = `Cannot use ${place} (${reasonOf(error)}). Start it, or correct REDIS_URL.`;
    throw new MetaroomError("START_FAILED", problem);
  }
  link.onDrop(() => lease.doubt());

  let lastRefusal: string | undefined;
  /** The heartbeat reports an outage, but does not meet every refusal that the other scripts do. */
  function report(error: unknown, problem: string): void {
    if (isRefusal(error) && lastRefusal !== (lastRefusal = error.message))
      log.error({ reason: error.message }, problem);
  }
  const sweep = (): Promise<void> =>
    holdings.sweep().catch((error: unknown) => report(error, "Redis refuses to release unused entities"));
  const sweeper = setInterval(() => lease.isHeld && sweep(), sweepMs);

  async function ownerOf(entityId: string): Promise<string> {
    if (!lease.isSettled) await lease.settled();
    const owner = await holdings.claim(entityId, lease.state).catch((error: unknown) => {
      report(error, "Redis refuses to name an entity's owner");
      throw redisIsDown(error);
    });
    if (owner === null) {
      lease.doubt();
      throw new MetaroomError("UNAVAILABLE", "This server is rejoining its cluster. Try again.");
    }
    if (owner === "") throw new MetaroomError("UNAVAILABLE", "Every server is stopping. Try again.");
    return owner;
  }

  async function close(): Promise<void> {
    clearInterval(sweeper);
    await requests.finish();
    lease.stop();
    await run("leave").catch(() => {});
    link.close();
  }

  let closing: Promise<void> | undefined;
  return {
    processId,
    redis: {
      link,
      ...presence,
      isUsable: () => lease.isHeld,
      isExcluded: () => sameStore.isExcluded,
      isClosed: () => closing !== undefined,
    },
    settled: () => lease.settled(),
    ownerOf,
    release: (entityId, heir) => holdings.release(entityId, heir),
    holdsLease: () => lease.isHeld,
    watch: (loaded, lost) => void Object.assign(holdings, { loaded, lost }),
    ...messaging,
    async requestAll(method, params, hear) {
      const live = await run<string[]>("members", sameStore.mark).catch(() => []);
      const ask = async (to: string): Promise<Json[]> => {
        try {
          const answer = await requests.send(to, method, params);
          hear?.(answer);
          return [answer];
        } catch (err) {
          // Another process logs its own failure.
          if (!isMetaroomError(err))
            log.error({ err, method }, "This process failed to answer its own request");
          return [];
        }
      };
      const answers = await Promise.all(Array.from(new Set([processId, ...live]), ask));
      return answers.flatMap((answer) => answer);
    },
    open() {
      if (lease.state === "starting") lease.state = "open";
      return lease.renew();
    },
    drain() {
      lease.state = "draining";
      return lease.renew();
    },
    close: () => (closing ??= close()),
  };
}
