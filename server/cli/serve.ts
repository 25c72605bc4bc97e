import { parseArgs } from "node:util";
import { setFlagsFromString } from "node:v8";
import { loadSettings } from "../settings/settings.ts";
import { shown } from "../start/import-module.ts";
import { findGame, loadGame } from "../start/load-game.ts";
import { guardConsole } from "../start/output.ts";
import { startServer, type RunningServer } from "../start/start-server.ts";
import { usesVite } from "../start/vite-project.ts";
import { gamePath } from "./game-path.ts";
import { INSTANCE, placeOf, STOP_MS } from "./instance.ts";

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
  // SIGINT comes from a terminal or from PM2, and neither has a balancer to wait for.
  process.on("SIGINT", stop).on("SIGTERM", () => void server.drain().then(stop));
  process.on("message", (message) => message === "shutdown" && stop());
}

/** V8's defaults suit a page better than a server that holds thousands of players. */
function tuneGarbageCollector(): void {
  // Many of a command's objects wait for the disk, and V8 may conclude that their kind lives long and make them in its
  // old generation. There each keeps all that it refers to alive until a major collection, which costs a tenth of the CPU.
  setFlagsFromString("--no-allocation-site-pretenuring");
  // With slow players, V8 would begin a major collection whenever the heap had grown by a fifth. Each delays commands.
  setFlagsFromString("--heap-growing-percent=100");
}

export async function run(args: string[]): Promise<void> {
  guardConsole();
  tuneGarbageCollector();
  const { positionals } = parseArgs({ args, allowPositionals: true });
  // Process 1 of a container ignores a signal that it has no handler for.
  const giveUp = (): never => process.exit(1);
  if (process.pid === 1) process.on("SIGINT", giveUp).on("SIGTERM", giveUp);
  // First, so that the game's own variables from .env are set when its modules load.
  const place = placeOf(loadSettings(), process.env[INSTANCE]);
  const path = gamePath(positionals);
  const loaded = await loadGame(path);
  if (!loaded.buildFolder && usesVite(findGame(path)))
    console.warn(
      `The game starts without its page, which Vite makes. Run "npx vite build" first to have it.`,
    );
  const server = await startServer({ ...loaded, ...place });
  stopOnSignals(server);
  process.off("SIGINT", giveUp).off("SIGTERM", giveUp);
  const origin = loaded.buildFolder ? ` from the build in ${shown(loaded.buildFolder)}` : "";
  console.log(`Metaroom serves ${loaded.game.name} at ${server.url}${origin}`);
  process.send?.("ready");
}
