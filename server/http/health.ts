/** The routes that supervisors and load balancers ask. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Runtime } from "../runtime/runtime.ts";
import { sendJson } from "./json.ts";
import type { Route } from "./routes.ts";

const PING_MS = 1500;
const STOPPING = "The server is stopping.";

/** How long a drain lasts unless it is set. It leaves half of the 10 s that Docker gives a container to stop. */
export const SHUTDOWN_DELAY_MS = 5000;

type RuntimeParts = Pick<Runtime, "store" | "cluster" | "committer" | "stopping" | "log">;

/** Gives the reason for a 503, or nothing. */
type Check = () => Promise<string | undefined>;

export interface Probes {
  readonly routes: Readonly<Record<"healthz" | "livez" | "readyz", Route>>;
  /** Fails readiness from now on, and resolves when a balancer has had time to notice. */
  drain(): Promise<void>;
}

/** Gives a function that says, within a short time, whether the store answers. */
export function storePing(store: RuntimeParts["store"]): () => Promise<boolean> {
  // Checks that overlap share one ping, so the route cannot be used to load the database.
  let pinging: Promise<boolean> | undefined;
  return () =>
    new Promise((resolve) => {
      // After a pause of this process, an answer that has arrived meanwhile is read first.
      const timer = setTimeout(() => setImmediate(resolve, false), PING_MS);
      pinging ??= store
        .ping()
        .then(
          () => true,
          () => false,
        )
        .finally(() => (pinging = undefined));
      void pinging.then(resolve).finally(() => clearTimeout(timer));
    });
}

/** Whether commands can be confirmed. */
function healthCheck(runtime: RuntimeParts): Check {
  const ping = storePing(runtime.store);
  return async () => {
    if (runtime.stopping) return STOPPING;
    if (!(await ping())) return "The database does not answer.";
    if (!runtime.cluster.holdsLease()) return "Redis does not answer.";
    return runtime.committer.isStalled ? "The database takes no writes." : undefined;
  };
}

function routeOf(check: Check): Route {
  return async (_request, response) => {
    const problem = await check();
    sendJson(response, problem ? 503 : 200, problem ? { status: "unavailable", problem } : { status: "ok" });
  };
}

export function createProbes(runtime: RuntimeParts, shutdownDelayMs: number | undefined): Probes {
  const health = healthCheck(runtime);
  let isWatched = false;
  let draining: Promise<void> | undefined;
  const readiness: Check = async () => {
    isWatched = true;
    return draining ? STOPPING : health();
  };
  const drain = async (): Promise<void> => {
    // If nobody asks for readiness, a wait would tell nobody anything.
    const delayMs = shutdownDelayMs ?? (isWatched ? SHUTDOWN_DELAY_MS : 0);
    if (delayMs === 0) return;
    runtime.log.info({ delayMs }, "No longer ready, and serving until the shutdown delay is over");
    await sleep(delayMs);
  };
  return {
    // A restart mends no outage of the database or of Redis, so any answer shows that the process is alive.
    routes: { healthz: routeOf(health), livez: routeOf(async () => undefined), readyz: routeOf(readiness) },
    drain: () => (draining ??= drain()),
  };
}
