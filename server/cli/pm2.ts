/** `metaroom/pm2`: the `apps` of an `ecosystem.config.js`. */
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { availableParallelism } from "node:os";
import { basename, dirname, extname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { MetaroomError } from "../../shared/errors.ts";
import { loadSettings } from "../settings/settings.ts";
import { INSTANCE, STOP_MS } from "./instance.ts";

/** What `pm2Apps` takes. The number of processes comes from the variable `PROCESSES`. */
export interface Pm2Options {
  /** The project's folder, where its `.env` is. */
  readonly folder: string;
  /** As for `metaroom serve`: the variable `GAME`, else the folder's own game, else Connect Four. */
  readonly game?: string | undefined;
  /** The name in `pm2 list`. It is the folder's name unless given. */
  readonly name?: string | undefined;
}

const MOST_PROCESSES = 256;
const START_MS = 60_000;

/** Node's arguments for the command line beside this file, which is TypeScript in a checkout. */
function cli(): string[] {
  const self = fileURLToPath(import.meta.url);
  const main = join(dirname(self), `main${extname(self)}`);
  if (extname(self) === ".js") return [main];
  const tsx = pathToFileURL(createRequire(self).resolve("tsx")).href;
  return ["--conditions=metaroom-source", "--import", tsx, main];
}

function countProcesses(given: string | undefined): number {
  if (!given) return availableParallelism();
  if (/^\d+$/.test(given) && +given >= 1 && +given <= MOST_PROCESSES) return +given;
  throw new MetaroomError("START_FAILED", `PROCESSES must be a whole number from 1 to ${MOST_PROCESSES}.`);
}

/**
 * The `apps` of an `ecosystem.config.js`: one process for each core, or `PROCESSES`. Without `REDIS_URL` there is
 * one, and this says so.
 */
export function pm2Apps({ folder, game, name = basename(folder) }: Pm2Options): Record<string, unknown>[] {
  // A copy: PM2 stores its environment, which would keep old values and secrets of `.env` across reloads.
  const env = { ...process.env };
  const { redisUrl } = loadSettings({}, { env, cwd: folder });
  const wanted = countProcesses(env.PROCESSES);
  if (!redisUrl && wanted > 1)
    console.warn(`REDIS_URL is not set, so Metaroom runs one process. With Redis it would run ${wanted}.`);
  const own = ["ts", "mts", "js", "mjs", "build"].some((ending) =>
    existsSync(join(folder, `game.${ending}`)),
  );
  const path = game ?? (env.GAME || (own ? "." : undefined));
  // One app with instances, since PM2 reloads those in turn, and separate apps side by side.
  return [
    {
      name,
      cwd: folder,
      // Node itself, without PM2's wrapper and its tracing.
      script: process.execPath,
      interpreter: "none",
      args: [...cli(), "serve", ...(path ? [path] : [])],
      exec_mode: "fork",
      instances: redisUrl ? wanted : 1,
      instance_var: INSTANCE,
      wait_ready: true,
      listen_timeout: START_MS,
      kill_timeout: STOP_MS + 5000,
      treekill: false,
      // With a delay PM2 keeps trying, as it must while Redis or MongoDB is still starting.
      exp_backoff_restart_delay: 100,
    },
  ];
}
