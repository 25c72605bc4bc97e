/** Keeps a studio's routes and Metaroom's own apart. Metaroom's always come first. */
import type { Express } from "express";
import { MetaroomError } from "../../shared/errors.ts";
import type { Log } from "../runtime/support/log.ts";
import { hasRoute, writtenRoutes } from "./express-internals.ts";

export interface OwnPaths {
  /** Single routes, each as `"POST /join"`. */
  readonly routes: readonly string[];
  /** Paths that are Metaroom's with all that is below them. */
  readonly folders: readonly string[];
}

/** The folder that a path is in. Express ignores case, so this does too. */
export function folderOf(path: string, folders: readonly string[]): string | undefined {
  return folders.find((folder) => `${path}/`.toLowerCase().startsWith(`${folder.toLowerCase()}/`));
}

/** Throws for a route that could never be reached, and warns of a pattern that is not reached on some paths. */
export function checkPaths(app: Express, { routes, folders }: OwnPaths, log: Log): void {
  const own = routes
    .map((route) => route.split(" ") as [string, string])
    .filter(([method]) => method !== "OPTIONS");
  for (const { path, takes } of writtenRoutes(app)) {
    const clash =
      folderOf(path, folders) ??
      own.find(([method, taken]) => taken === path.toLowerCase() && takes(method))?.[1];
    if (clash)
      throw new MetaroomError(
        "START_FAILED",
        `The backend's "setup" adds the route ${path}, but Metaroom answers ${clash} itself. Give the route another path.`,
      );
  }
  const probes = [
    ...own,
    ...folders.flatMap((folder) => ["GET", "POST"].map((method) => [method, folder] as const)),
  ];
  const paths = new Set(
    probes.filter(([method, path]) => hasRoute(app, method, path)).map(([, path]) => path),
  );
  if (paths.size > 0)
    log.warn({ paths: [...paths] }, "A route of the backend also fits paths that Metaroom answers itself");
}
