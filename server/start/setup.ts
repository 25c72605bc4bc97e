/** Runs a backend's `setup`, and takes down what it has added. */
import type { IncomingMessage, ServerResponse } from "node:http";
import { setImmediate } from "node:timers/promises";
import type { Server } from "@colyseus/core";
import type { StudioRooms } from "../../rooms/studio-rooms.ts";
import type { SetupServer } from "../../shared/define/setup.ts";
import { messageOf, MetaroomError } from "../../shared/errors.ts";
import { serverEntity } from "../runtime/hosting/server-ref.ts";
import { serverLimits } from "../runtime/support/limits.ts";
import type { Engine } from "./engine.ts";
import { checkExpress } from "./express-internals.ts";
import { checkPaths, folderOf, type OwnPaths } from "./own-paths.ts";
import { pathOf, StudioRoutes } from "./studio-routes.ts";

/** What a studio has added to the server. */
export interface Studio {
  /** Gives a request to the studio's routes if one of them fits, and otherwise to `next`. */
  route(request: IncomingMessage, response: ServerResponse, next: () => void): void;
  /** Offers a request that nothing else has answered to the middleware that the studio added without a path. */
  fallBack(request: IncomingMessage, response: ServerResponse, next: () => void): void;
  /** Never rejects. Call it while entities can still be reached. */
  close(): Promise<void>;
}

const NOTHING: Studio = {
  route: (_request, _response, next) => next(),
  fallBack: (_request, _response, next) => next(),
  close: async () => {},
};

async function within(ms: number, work: () => unknown): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const timeUp = new Promise((_resolve, reject) => {
    timer = setTimeout(() => reject(new Error(`It did not finish within ${ms} ms.`)), ms);
  });
  try {
    await Promise.race([work(), timeUp]);
  } finally {
    clearTimeout(timer);
  }
}

/** The studio's `server`, and a way to wait for its commands. Colyseus does not wait for every hook that makes one. */
function serverOf({ runtime, tokens }: Engine): { server: SetupServer; settled(): Promise<void> } {
  const running = new Set<Promise<unknown>>();
  const command: typeof runtime.calls.command = (request) => {
    const call = runtime.calls.command(request).finally(() => running.delete(call));
    running.add(call);
    return call;
  };
  const watched = { game: runtime.game, calls: { ...runtime.calls, command } };
  return {
    server: {
      ...runtime.server,
      entity: (ref, options) => serverEntity(watched, ref, options),
      async playerOf(token) {
        const playerId = await tokens.verify(token);
        runtime.bans.check(playerId);
        return playerId;
      },
    },
    async settled() {
      while (running.size > 0) await Promise.allSettled(running).then(() => setImmediate());
    },
  };
}

export async function runSetup(
  engine: Engine,
  host: Server,
  rooms: StudioRooms,
  own: OwnPaths,
): Promise<Studio> {
  const { backend, log, settings, setupTimeoutMs = serverLimits.setup.startMs } = engine;
  if (!backend.setup) return NOTHING;
  checkExpress();
  const { server, settled } = serverOf(engine);
  const routes = new StudioRoutes(log);
  const app = routes.app.set("trust proxy", settings.trustProxy);
  const define = rooms.define.bind(rooms);
  const colyseus = new Proxy(host, {
    get: (target, name) => (name === "define" ? define : Reflect.get(target, name)),
  });

  const cleanUps: (() => unknown)[] = [];
  let isClosed = false;
  const step = (what: string, work: () => unknown): Promise<void> =>
    within(serverLimits.setup.stopMs, work).catch((err: unknown) =>
      log.error({ err }, `Stopping the backend's ${what} failed`),
    );
  const cleanUp = async (): Promise<void> => {
    while (cleanUps.length > 0) await step("onClose", cleanUps.pop()!);
  };
  const onClose = (work: () => unknown): void => {
    cleanUps.push(work);
    // A `setup` that was given up may still go on.
    if (isClosed) void cleanUp();
  };
  const close = async (): Promise<void> => {
    await Promise.all([step("routes", () => routes.close()), step("rooms", () => rooms.close())]);
    await step("rooms by force", () => rooms.disconnect());
    await step("last work", () => cleanUp().then(settled));
    isClosed = true;
  };

  try {
    await within(setupTimeoutMs, () => backend.setup!({ app, server, colyseus, onClose })).catch(
      (cause: unknown) => {
        log.error({ err: cause }, "The backend's setup failed");
        throw new MetaroomError("START_FAILED", `The backend's "setup" failed: ${messageOf(cause)}`, {
          cause,
        });
      },
    );
    checkPaths(app, own, log);
  } catch (error) {
    await close();
    throw error;
  }
  const isOwn = (request: IncomingMessage): boolean => folderOf(pathOf(request), own.folders) !== undefined;
  return {
    route: (request, response, next) =>
      !isOwn(request) && routes.has(request) ? routes.handle(request, response, next) : next(),
    fallBack: (request, response, next) =>
      isOwn(request) || routes.has(request) ? next() : routes.handle(request, response, next),
    close,
  };
}
