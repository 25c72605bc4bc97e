/** A server process of `metaroom dev`. It loads everything before the one that it replaces has to stop. */
import { once } from "node:events";
import { inspect } from "node:util";
import { isMetaroomError } from "../../../shared/errors.ts";
import { loadSettings } from "../../settings/settings.ts";
import { bundledFiles } from "../../start/bundle.ts";
import { liveReload } from "../../start/live-reload.ts";
import { loadSource } from "../../start/load-game.ts";
import { guardConsole } from "../../start/output.ts";
import { buildPage } from "../../start/page.ts";
import { startServer, type RunningServer } from "../../start/start-server.ts";
import type { Order, Report } from "./messages.ts";

const STOP_MS = 2000;

let server: RunningServer | undefined;

function stop(): void {
  setTimeout(() => process.exit(1), STOP_MS);
  void Promise.resolve(server?.close()).finally(() => process.exit(0));
}

function report(message: Report): void {
  process.send!(message, undefined, undefined, (error) => error && stop());
}

// The channel also closes when `metaroom dev` is killed outright.
process.on("SIGINT", stop).on("SIGTERM", stop).on("disconnect", stop);
process.on("message", (order: Order) => order.type === "problem" && (liveReload.problem = order.problem));
liveReload.enabled = true;
guardConsole();

try {
  const settings = loadSettings();
  const loaded = await loadSource(process.argv[2]!);
  if (loaded.web) await buildPage(loaded.web, { build: loaded.build, minify: false });
  report({ type: "loaded", files: [...bundledFiles] });
  const [{ port }] = (await once(process, "message")) as [Order & { type: "start" }];
  server = await startServer({ ...loaded, port: settings.port || port || 0 });
  report({ type: "listening", name: loaded.game.name, url: server.url, port: server.port });
} catch (error) {
  const problem = isMetaroomError(error) ? error.message : inspect(error);
  report({ type: "failed", problem, files: [...bundledFiles] });
}
