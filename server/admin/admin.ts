/** The operator's side of a process. Bans and published config hold with or without a password. */
import { Router, type ErrorRequestHandler } from "express";
import { isMetaroomError, MetaroomError } from "../../shared/errors.ts";
import type { AccountBook } from "../accounts/account-book.ts";
import { sendError, sendNotFound } from "../http/json.ts";
import type { Log } from "../runtime/support/log.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { Settings } from "../settings/settings.ts";
import { adminApi } from "./api.ts";
import { Bans } from "./bans.ts";
import { Entities } from "./entities.ts";
import { Gate } from "./gate.ts";
import { enterAsServer } from "./import-guard.ts";
import type { Metrics } from "./metrics.ts";
import { monitorRoutes } from "./monitor.ts";
import { Operators } from "./operators.ts";
import { ClusterOverview } from "./overview/overview.ts";
import { pageRoutes } from "./page/routes.ts";
import { Players } from "./players.ts";
import { PublishedConfig } from "./published-config.ts";
import { requireRole } from "./roles.ts";
import { Rooms, type RoomNames } from "./rooms.ts";
import { Routes } from "./routes.ts";

/** The game's rooms on this process. */
export interface LocalRooms {
  readonly size: number;
  /** Each entity type by the name of its rooms. */
  readonly entities: ReadonlyMap<string, unknown>;
}

export interface Admin {
  /** `/admin`, `/monitor` and `/metrics`, as far as the settings turn them on. */
  readonly routes: Router;
  close(): Promise<void>;
}

/** How soon a process follows a ban, a sign-out, a config or a change of operators that it was not told of. */
const REFRESH_MS = 5000;

function answerErrors(log: Log): ErrorRequestHandler {
  return (error: unknown, request, response, _next) => {
    if (error instanceof URIError)
      return sendError(response, new MetaroomError("INVALID_ARGS", "The address has a broken %-escape."));
    if (!isMetaroomError(error)) log.error({ err: error, url: request.url }, "An admin's request failed");
    sendError(response, error);
  };
}

/** Runs each step again and again, never twice at once. Returns the function that stops them. */
function keepUp(log: Log, steps: readonly (() => Promise<void>)[]): () => Promise<unknown> {
  const running = new Map<unknown, Promise<unknown>>();
  const timer = setInterval(() => {
    for (const step of steps.filter((step) => !running.has(step))) {
      const run = step().catch((err: unknown) => log.warn({ err }, "A refresh waits for the store"));
      running.set(
        step,
        run.finally(() => running.delete(step)),
      );
    }
  }, REFRESH_MS).unref();
  return () => (clearInterval(timer), Promise.all(running.values()));
}

/** Resolves once the stored bans and config are in force. */
export async function startAdmin(
  runtime: Runtime,
  accounts: AccountBook,
  settings: Settings,
  local: LocalRooms,
  studioRooms: RoomNames,
  forwarded: () => number,
): Promise<Admin> {
  const { adminPassword, metricsToken } = settings;
  const operators = new Operators(runtime);
  const gate = new Gate(settings, operators);
  const bans = new Bans(runtime);
  const config = new PublishedConfig(runtime);
  const entities = new Entities(runtime);
  const players = new Players(runtime, entities, bans, accounts);
  const rooms = new Rooms(runtime.cluster, local.entities, studioRooms);
  await Promise.all([bans.refresh(), config.refresh(), adminPassword && operators.refresh()]);

  const routes = Router();
  const configProblems = (): number => config.status.problems.length;
  let overview: ClusterOverview | undefined;
  if (adminPassword) {
    overview = new ClusterOverview(runtime, { usesRedis: settings.redisUrl !== undefined, configProblems });
    const api = adminApi({ runtime, operators, bans, config, entities, players, accounts, overview });
    const page = new Routes().files("/", pageRoutes());
    routes.use(
      "/admin",
      gate.guard(),
      Router().use("/api", api.handler, sendNotFound),
      page.handler,
      sendNotFound,
    );
    routes.use("/monitor", gate.guard(), monitorRoutes(runtime, rooms).handler, sendNotFound);
  }
  const presence = await enterAsServer(runtime.store, settings.mongoUri !== undefined);
  let metrics: Metrics | undefined;
  if (adminPassword || metricsToken) {
    const { registry } = (metrics = (await import("./metrics.ts")).startMetrics(runtime, {
      rooms: () => local.size,
      forwarded,
      configProblems,
    }));
    await metrics.refresh();
    routes.get("/metrics", gate.guard(metricsToken), requireRole("read"), async (_request, response) => {
      response.set("content-type", registry.contentType).end(await registry.metrics());
    });
  }
  // A page that answers every path must not seem to be one of these.
  routes.all(["/admin{/*rest}", "/monitor{/*rest}", "/metrics"], sendNotFound);
  routes.use(answerErrors(runtime.log));

  // In a rolling deploy, the process that has the last hour's figures may be about to stop.
  void overview?.refresh();
  const stop = keepUp(runtime.log, [
    () => bans.refresh(),
    () => accounts.revocations.refresh(),
    () => config.refresh(),
    ...(adminPassword ? [() => operators.refresh()] : []),
    // It ends by itself in time, and a shutdown must not wait for a process that stands still.
    async () => void overview?.refresh(),
    presence.renew,
    ...(metrics ? [metrics.refresh] : []),
  ]);
  return {
    routes,
    async close() {
      metrics?.stop();
      await stop();
      await overview?.leave();
      await presence.leave();
    },
  };
}
