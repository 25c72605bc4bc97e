import { createHash } from "node:crypto";
import { relative } from "node:path";
import type { Logger } from "pino";
import type { Backend } from "../../shared/define/backend.ts";
import { isGame, type Game } from "../../shared/define/game.ts";
import { MetaroomError } from "../../shared/errors.ts";
import { Accounts } from "../accounts/accounts.ts";
import { guestId, jwtSigner, sha256 } from "../auth/crypto.ts";
import type { Tokens } from "../auth/tokens.ts";
import type { RedisCluster } from "../cluster/redis-cluster.ts";
import { parseConfig } from "../runtime/support/config.ts";
import { Runtime } from "../runtime/runtime.ts";
import { jwtSecretOf } from "../settings/jwt-secret.ts";
import { loadSettings, type Settings } from "../settings/settings.ts";
import { deploymentOf } from "../stores/deployment.ts";
import { openStore } from "../stores/open.ts";
import { recordRun } from "./last-run.ts";
import { startWatchdog, type Watchdog } from "../watchdog/watchdog.ts";
import { createLog } from "./log.ts";
import { warnOfChanges } from "./warn-of-changes.ts";

/** Settings left out come from the environment, `.env`, or their defaults. */
export interface EngineOptions extends Partial<Settings> {
  /** What `defineGame` returned. */
  readonly game: Game;
  /** What `defineBackend` returned. */
  readonly backend?: Backend | undefined;
  /** Values for the game's config schema, over its defaults. */
  readonly config?: unknown;
  /** Any text that changes with the rules. Made from the handlers' source unless given. */
  readonly build?: string | undefined;
  /** The path of the snapshot of `metaroom check`. The start does not warn of dangers that it accepts. */
  readonly snapshot?: string | undefined;
  /** How long an entity that has no subscriber stays loaded after a call: 5,000. */
  readonly idleMs?: number | undefined;
  /** How long a handler waits for a service: 5,000. */
  readonly serviceTimeoutMs?: number | undefined;
  /** How long the backend's `setup` may take: 20,000. */
  readonly setupTimeoutMs?: number | undefined;
}

/** A game with its store and runtime: all of a server but the sockets. */
export interface Engine {
  readonly settings: Settings;
  readonly log: Logger;
  readonly backend: Backend;
  readonly accounts: Accounts;
  readonly tokens: Tokens;
  readonly runtime: Runtime;
  /** Missing in a single process. */
  readonly redisCluster: RedisCluster | undefined;
  readonly setupTimeoutMs: number | undefined;
  /** Whether the store had run another build of the rules before this process started. */
  readonly hasRunOtherBuilds: boolean;
  /** Releases store, cluster and watchdog. Stop the runtime first. */
  close(): Promise<void>;
}

function buildOf(game: Game): string {
  const handlers = [...game.entities.values()].flatMap(({ commands }) =>
    Object.values(commands).map(({ name, run }) => `${name}:${run}`),
  );
  return createHash("sha256").update(handlers.join("\n")).digest("hex").slice(0, 12);
}

/** `build` is what clients compare, so it leaves out the server-only handlers. Correcting one must count here. */
function serverBuildOf(build: string, { handlers = [] }: Backend): string {
  const sources = handlers.flatMap((group) => Object.values(group.handlers).map(String));
  return `${build}-${createHash("sha256").update(sources.join("\n")).digest("hex").slice(0, 12)}`;
}

function dataOf({ mongoUri, dataDir }: Settings): string {
  return mongoUri ? "the database of MONGO_URI" : `${relative(process.cwd(), dataDir) || dataDir}/`;
}

export async function openEngine(options: EngineOptions): Promise<Engine> {
  const { game, backend = {}, idleMs, serviceTimeoutMs, setupTimeoutMs } = options;
  if (!isGame(game))
    throw new MetaroomError("START_FAILED", 'The option "game" must be what defineGame() returns.');
  const settings = loadSettings(options);
  const { dataDir, mongoUri, redisUrl, development } = settings;
  const log = createLog(game.name, settings.logLevel);
  const disposableData = development ? dataOf(settings) : undefined;
  const config = parseConfig(game, options.config);
  const store = await openStore({ game: game.name, entities: game.entities, dataDir, mongoUri, log });
  let cluster: RedisCluster | undefined;
  let watchdog: Watchdog | undefined;
  const close = async (): Promise<void> => {
    await watchdog?.close();
    await cluster?.close();
    await store.close();
  };
  try {
    if (redisUrl) {
      // Loaded on demand, so a single process starts without the Redis client.
      const { joinCluster } = await import("../cluster/redis-cluster.ts");
      cluster = await joinCluster({ redisUrl, game: game.name, log, store });
    }
    const signer = jwtSigner(jwtSecretOf(settings));
    const deployment = await deploymentOf(store);
    const build = options.build ?? buildOf(game);
    const isBuildWeak = options.build === undefined;
    const { hasRunOtherBuilds, hasRunBefore } = await recordRun(store, { game, build, log });
    if (hasRunOtherBuilds)
      await warnOfChanges(store, { game, backend, log, snapshot: options.snapshot, disposableData });
    watchdog = await startWatchdog({
      game: game.name,
      build: serverBuildOf(build, backend),
      dataDir,
      limitMs: settings.handlerTimeoutMs,
      log,
    });
    const runtime = new Runtime({
      game,
      backend,
      store,
      cluster,
      log,
      config,
      build,
      isBuildWeak,
      redeployed: isBuildWeak ? hasRunBefore : hasRunOtherBuilds,
      development,
      disposableData,
      idleMs,
      serviceTimeoutMs,
      silenceTimeoutMs: settings.silenceTimeoutMs,
      guard: watchdog.guard,
    });
    const accounts = new Accounts(runtime, {
      backend,
      guestId: (deviceKey) => guestId(game.name, deviceKey),
      digest: sha256,
      signer,
      game: game.name,
      deployment,
      seconds: settings.tokenSeconds,
    });
    await accounts.book.revocations.refresh();
    let closing: Promise<void> | undefined;
    return {
      settings,
      log,
      backend,
      accounts,
      tokens: accounts.tokens,
      runtime,
      redisCluster: cluster,
      setupTimeoutMs,
      hasRunOtherBuilds,
      close: () => (closing ??= close()),
    };
  } catch (error) {
    await close();
    throw error;
  }
}
