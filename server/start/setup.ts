/** Runs a backend's `setup`, and takes down what it has added. */
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Server } from "@colyseus/core";
import { messageOf, MetaroomError } from "../../shared/errors.ts";
import { serverLimits } from "../runtime/support/limits.ts";
import type { Engine } from "./engine.ts";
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

export async function runSetup(engine: Engine, colyseus: Server, own: OwnPaths): Promise<Studio> {
  const {
    backend,
    runtime: { server },
    log,
    settings,
    setupTimeoutMs = serverLimits.setup.startMs,
  } = engine;
  if (!backend.setup) return NOTHING;
  const routes = new StudioRoutes(log);
  const { app } = routes;
  app.set("trust proxy", settings.trustProxy);

  const cleanUps: (() => unknown)[] = [];
  let isClosed = false;
  const attempt = (what: string, work: () => unknown): Promise<void> =>
    within(serverLimits.setup.stopMs, work).catch((err: unknown) => log.error({ err }, `${what} failed`));
  const cleanUp = (): Promise<void> =>
    attempt("The backend's clean-up", async () => {
      while (cleanUps.length > 0) await attempt("A clean-up of the backend", cleanUps.pop()!);
    });
  const onClose = (step: () => unknown): void => {
    cleanUps.push(step);
    // A `setup` that was given up may still go on.
    if (isClosed) void cleanUp();
  };
  const close = async (): Promise<void> => {
    await attempt("Waiting for the backend's requests", () => routes.close());
    await cleanUp();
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
