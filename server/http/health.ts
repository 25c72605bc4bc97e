import type { Runtime } from "../runtime/runtime.ts";
import { sendJson } from "./json.ts";
import type { Route } from "./routes.ts";

const PING_MS = 1500;

/** 200 while commands can be confirmed; otherwise 503 with the reason. */
export function healthRoute(runtime: Pick<Runtime, "store" | "cluster" | "committer" | "stopping">): Route {
  // Checks that overlap share one ping, so the route cannot be used to load the database.
  let pinging: Promise<boolean> | undefined;
  const ping = (): Promise<boolean> =>
    new Promise((resolve) => {
      const timer = setTimeout(resolve, PING_MS, false);
      pinging ??= runtime.store
        .ping()
        .then(
          () => true,
          () => false,
        )
        .finally(() => (pinging = undefined));
      void pinging.then(resolve).finally(() => clearTimeout(timer));
    });
  const findProblem = async (): Promise<string | undefined> => {
    if (runtime.stopping) return "The server is stopping.";
    if (!(await ping())) return "The database does not answer.";
    if (!runtime.cluster.holdsLease()) return "Redis does not answer.";
    return runtime.committer.isStalled ? "The database takes no writes." : undefined;
  };
  return async (_request, response) => {
    const problem = await findProblem();
    sendJson(response, problem ? 503 : 200, problem ? { status: "unavailable", problem } : { status: "ok" });
  };
}
