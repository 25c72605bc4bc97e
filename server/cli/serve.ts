import { existsSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { MetaroomError } from "../../shared/errors.ts";
import { loadSettings } from "../settings/settings.ts";
import { loadGame } from "../start/load-game.ts";
import { startServer, type RunningServer } from "../start/start-server.ts";
import { INSTANCE, placeOf, STOP_MS } from "./instance.ts";
import { packageRoot } from "./package-root.ts";

/** A path as it stands; without one, the bundled Connect Four. The bundled games are found from anywhere. */
export function gamePath(positionals: readonly string[]): string {
  const [path, ...rest] = positionals;
  if (rest.length > 0) throw new MetaroomError("INVALID_ARGS", `Name one game, not ${positionals.length}.`);
  if (path === undefined) return join(packageRoot, "games", "connect-four");
  return !existsSync(path) && path.startsWith("games/") && existsSync(join(packageRoot, path))
    ? join(packageRoot, path)
    : path;
}

function stopOnSignals(server: RunningServer): void {
  const stop = (): void => {
    setTimeout(() => {
      console.error(
        `The store took no write for ${STOP_MS / 1000} s. Stopping anyway; clients resend what was not confirmed.`,
      );
      process.exit(1);
    }, STOP_MS);
    void server.close().then(() => process.exit(0));
  };
  process.on("SIGINT", stop).on("SIGTERM", stop);
  process.on("message", (message) => message === "shutdown" && stop());
}

export async function run(args: string[]): Promise<void> {
  const { positionals } = parseArgs({ args, allowPositionals: true });
  // First, so that the game's own variables from .env are set when its modules load.
  const place = placeOf(loadSettings(), process.env[INSTANCE]);
  const loaded = await loadGame(gamePath(positionals));
  const server = await startServer({ ...loaded, ...place });
  stopOnSignals(server);
  console.log(`Metaroom serves ${loaded.game.name} at ${server.url}`);
  process.send?.("ready");
}
