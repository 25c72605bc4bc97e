/** A server process of `metaroom dev` or Vite. It loads everything before the one that it replaces has to stop. */
import { once } from "node:events";
import { inspect } from "node:util";
import { isMetaroomError } from "../../../shared/errors.ts";
import { loadSettings } from "../../settings/settings.ts";
import { bundledFiles } from "../../start/bundle.ts";
import { liveReload } from "../../start/live-reload.ts";
import { loadSource } from "../../start/load-game.ts";
import { logStyle } from "../../start/log-line.ts";
import { guardConsole } from "../../start/output.ts";
import { buildPage } from "../../start/page.ts";
import { startServer, type RunningServer } from "../../start/start-server.ts";
import type { Order, Project, Report } from "./messages.ts";

const STOP_MS = 2000;
const WARNING = 40;

let server: RunningServer | undefined;

function stop(): void {
  setTimeout(() => process.exit(1), STOP_MS);
  void Promise.resolve(server?.close()).finally(() => process.exit(0));
}

function report(message: Report): void {
  process.send!(message, undefined, undefined, (error) => error && stop());
}

// The channel also closes when the supervisor is killed outright.
process.on("SIGINT", stop).on("SIGTERM", stop).on("disconnect", stop);
process.on("message", (order: Order) => order.type === "problem" && (liveReload.problem = order.problem));
liveReload.enabled = true;
logStyle.engine = ["server", "shared", "rooms"].map((name) => new URL(`../../../${name}/`, import.meta.url));
guardConsole();

try {
  const { game, isBehindVite } = JSON.parse(process.argv[2]!) as Project;
  // A script that reads the output of `metaroom dev` may wait for the JSON line "Listening".
  logStyle.readableFrom = isBehindVite || process.stdout.isTTY ? 0 : WARNING;
  const settings = loadSettings();
  let rulesFiles = new Set<string>();
  const loaded = await loadSource(game, () => (rulesFiles = new Set(bundledFiles)));
  const backendFiles = [...bundledFiles].filter((file) => !rulesFiles.has(file));
  const web = isBehindVite ? undefined : loaded.web;
  if (web) await buildPage(web, { build: loaded.build, minify: false });
  report({ type: "loaded", files: [...bundledFiles] });
  const [{ port }] = (await once(process, "message")) as [Order & { type: "start" }];
  const place = isBehindVite ? { host: "127.0.0.1", port: 0 } : { port: settings.port || port || 0 };
  server = await startServer({ ...loaded, web, ...place });
  const { name } = loaded.game;
  report({ type: "listening", name, url: server.url, port: server.port, build: loaded.build, backendFiles });
} catch (error) {
  const problem = isMetaroomError(error) ? error.message : inspect(error);
  report({ type: "failed", problem, files: [...bundledFiles] });
}
