/** What the local engine and the test world share. */
import { bundledBuild } from "../client/prediction/rules.ts";
import type { Session } from "../client/session.ts";
import type { Log } from "../server/runtime/support/log.ts";
import { parseConfig } from "../server/runtime/support/config.ts";
import { Runtime, type RuntimeOptions } from "../server/runtime/runtime.ts";
import type { Backend } from "../shared/define/backend.ts";
import type { EncodingName } from "../shared/encoding.ts";

/** What the local engine and the test world both take. */
export interface HostOptions {
  /** What `game.server.ts` exports. */
  readonly backend?: Backend | undefined;
  /** Values for the game's config schema, over its defaults. */
  readonly config?: unknown;
  /** How frames are written between session and engine: `"msgpack"` unless given. */
  readonly encoding?: EncodingName | undefined;
}

const consoleLog: Log = {
  debug() {},
  info() {},
  warn: (fields, message) => console.warn(`Metaroom: ${message}`, fields),
  error: (fields, message) => console.error(`Metaroom: ${message}`, fields),
};

/** The rules are the caller's own, so errors tell all, as they do in development. */
export function hostRuntime(
  { backend, config }: HostOptions,
  options: Omit<RuntimeOptions, "log"> & { readonly log?: Log },
): Runtime {
  return new Runtime({
    log: consoleLog,
    backend,
    config: parseConfig(options.game, config),
    // A page that Metaroom bundled expects its own build of the rules, and this is it.
    build: bundledBuild,
    development: true,
    rateLimits: false,
    ...options,
  });
}

/** Keeps a session in the set for as long as it lives. */
export function track<S extends Session>(sessions: Set<Session>, session: S): S {
  sessions.add(session);
  session.on(
    "status",
    (status) => (status === "closed" || status === "outdated") && sessions.delete(session),
  );
  return session;
}
