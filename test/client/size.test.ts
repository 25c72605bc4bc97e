import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { ROOT } from "../support/process.ts";

async function weigh(contents: string) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: ROOT },
    conditions: ["metaroom-source"],
    format: "esm",
    bundle: true,
    minify: true,
    write: false,
  });
  return gzipSync(outputFiles[0].contents, { level: 9 }).length;
}

describe("a page's download", () => {
  it("is at most 15 KB more than with Colyseus's client alone", async () => {
    const colyseus = await weigh('export { Client } from "@colyseus/sdk"');
    const metaroom = await weigh('export * from "metaroom"; export * from "metaroom/client"');
    assert.ok(metaroom - colyseus <= 15_000, `${metaroom} bytes against ${colyseus}`);
  });
});
