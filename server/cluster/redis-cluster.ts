import { MetaroomError } from "../../shared/errors.ts";
import { randomId } from "../../shared/ids.ts";
import type { Log } from "../runtime/support/log.ts";
import type { Cluster } from "./cluster.ts";
import { Holdings } from "./holdings.ts";
import { Lease, redisIsDown } from "./lease.ts";
import { RedisLink, startFailure } from "./redis-link.ts";
import { Requests } from "./requests.ts";
import { scripts, type Run } from "./scripts.ts";

export interface RedisClusterOptions {
  readonly redisUrl: string;
  readonly game: string;
  readonly log: Log;
  /** How often entities that were assigned and never loaded are released: 60,000. */
  readonly sweepMs?: number;
}

/** Joins the processes that serve this game through this Redis. */
export async function joinCluster(options: RedisClusterOptions): Promise<Cluster> {
  const { redisUrl, game, log, sweepMs = 60_000 } = options;
  const processId = randomId(2);
  const prefix = `metaroom:${game}:`;
  const channelOf = (id: string): string => `${prefix}to:${id}`;
  const link = await RedisLink.open(redisUrl, scripts);
  const run: Run = (script, ...args) => link.run(script, [prefix, processId, ...args]);
  const holdings = new Holdings(run);
  const lease: Lease = new Lease({
    run,
    holdings,
    log,
    checkInbox: () => link.confirm(channelOf(processId)),
    onMembers: (members, since) => requests.expire(members, since),
  });
  const requests = new Requests({ link, processId, log, channelOf, admit: () => lease.settled() });
  try {
    await requests.listen();
    await lease.start();
  } catch (error) {
    link.shutdown();
    throw startFailure(redisUrl, error);
  }
  link.onDrop(() => lease.doubt());
  const sweeper = setInterval(() => lease.isHeld && holdings.sweep().catch(() => {}), sweepMs);

  async function ownerOf(entityId: string): Promise<string> {
    if (!lease.isSettled) await lease.settled();
    const owner = await run<string | null>("claim", entityId, lease.state).catch((error: unknown) => {
      throw redisIsDown(error);
    });
    if (owner === null) {
      lease.doubt();
      throw new MetaroomError("UNAVAILABLE", "This server is rejoining its cluster. Try again.");
    }
    if (owner === "") throw new MetaroomError("UNAVAILABLE", "Every server is stopping. Try again.");
    if (owner === processId) holdings.grant(entityId);
    return owner;
  }

  async function close(): Promise<void> {
    clearInterval(sweeper);
    await requests.finish();
    lease.stop();
    await run("leave").catch(() => {});
    link.shutdown();
  }

  let closing: Promise<void> | undefined;
  return {
    processId,
    ownerOf,
    release: (entityId, heir) => holdings.release(entityId, heir),
    holdsLease: () => lease.isHeld,
    watch: (loaded, lost) => void Object.assign(holdings, { loaded, lost }),
    serve: (method, handler) => void requests.handlers.set(method, handler),
    request: (to, method, params) => requests.send(to, method, params),
    async requestAll(method, params) {
      const members = new Set([processId, ...(await run<string[]>("members").catch(() => []))]);
      const answers = await Promise.allSettled([...members].map((to) => requests.send(to, method, params)));
      return answers.flatMap((answer) => (answer.status === "fulfilled" ? [answer.value] : []));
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
