/** What the SDK adds to a page. */
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { figure } from "../../text.ts";
import type { Run } from "../run.ts";

/** A page also needs the definitions, to hold the game's rules. */
const SDK = `export * from "./client/index.js"; export * from "./shared/index.js"; export { schema, t } from "@colyseus/schema";`;

/** Minified and gzipped, in KB. */
async function weigh(contents: string, resolveDir: string): Promise<number> {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir },
    bundle: true,
    minify: true,
    format: "esm",
    platform: "browser",
    write: false,
    logLevel: "silent",
  });
  return gzipSync(outputFiles[0]!.contents, { level: 9 }).length / 1000;
}

export async function size(run: Run): Promise<void> {
  if (!run.wants("size")) return;
  const { dist } = run.options;
  const own = await weigh(SDK, dist);
  const colyseus = await weigh(`export { Client } from "@colyseus/sdk";`, dist);
  run.addMeasure({ title: "browser SDK, gzipped", value: own, unit: " KB", goal: { atMost: 55 } });
  run.addMeasure({
    title: "browser SDK, gzipped, beyond the Client of @colyseus/sdk",
    value: own - colyseus,
    unit: " KB",
    detail: `${figure(own)} against ${figure(colyseus)} KB`,
    goal: { atMost: 15 },
  });
}
