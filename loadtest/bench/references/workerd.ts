/** Reference: starts workerd on `durable-object.ts`, and reports workerd's CPU time in place of its own. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { build } from "esbuild";
import { cpuOf } from "../cpu-time.ts";
import { expose } from "../probe.ts";

const requirePeer = createRequire(join(process.argv[2]!, "package.json"));
const { default: program, compatibilityDate } = requirePeer("workerd") as Record<string, string>;

// The service "internet" replaces workerd's own, so the worker can reach no address at all.
const CONFIG = `using Workerd = import "/workerd/workerd.capnp";
const config :Workerd.Config = (
  services = [
    (name = "main", worker = (
      modules = [(name = "worker.js", esModule = embed "worker.js")],
      compatibilityDate = "${compatibilityDate}",
      bindings = [(name = "PLAYERS", durableObjectNamespace = "Player")],
      durableObjectNamespaces = [(className = "Player", uniqueKey = "players", enableSql = true)],
      durableObjectStorage = (localDisk = "disk"),
    )),
    (name = "disk", disk = (path = "objects", writable = true)),
    (name = "internet", network = (allow = [])),
  ],
  sockets = [(name = "http", address = "127.0.0.1:${process.env.PORT}", http = (), service = "main")],
);`;

mkdirSync("objects", { recursive: true });
writeFileSync("config.capnp", CONFIG);
await build({
  entryPoints: [join(import.meta.dirname, "durable-object.js")],
  outfile: "worker.js",
  bundle: true,
  format: "esm",
});
const workerd = spawn(program!, ["serve", "config.capnp", "--control-fd=3"], {
  stdio: ["ignore", "inherit", "inherit", "pipe"],
});
workerd.on("exit", () => process.exit(1));
process.on("exit", () => workerd.kill("SIGKILL"));
expose({ cpu: () => cpuOf(workerd.pid) });
// Its first report is that it listens.
await once(workerd.stdio[3]!, "data");
process.send!("ready");
