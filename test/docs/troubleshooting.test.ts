import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support/process.ts";

/** The product's source files. A message that is written as `"a " + "b"` is joined, and comments are left out. */
const sources = ["client", "rooms", "server", "shared"].flatMap((folder) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => name.endsWith(".ts"))
    .map((name) => readFileSync(join(ROOT, folder, name), "utf8"))
    .map((code) => code.replace(/^\s*(\/\/|\/?\*).*$/gm, "").replace(/["'`] \+\s+["'`]/g, "")),
);

/** Whether the source has this message, with an interpolated value for each "…". */
function isInSource(message: string): boolean {
  const parts = message.split("…").map((part) => part.replace(/[.*+?^${}()|[\]\\]/g, "\\$&"));
  const pattern = new RegExp(parts.join("\\$\\{.*?\\}"));
  return sources.some((code) => pattern.test(code));
}

describe("docs/guides/troubleshooting.md", () => {
  it("quotes only messages that the source has", () => {
    const page = readFileSync(join(ROOT, "docs/guides/troubleshooting.md"), "utf8");
    const inBlocks = [...page.matchAll(/^```text\n(.*?)\n```/gms)].flatMap(([, lines]) => lines.split("\n"));
    const inTables = [...page.matchAll(/^\| `([^`]+)` +\|/gm)].map(([, message]) => message);
    assert.ok(inBlocks.length > 0 && inTables.length > 0);
    assert.deepEqual(
      [...inBlocks, ...inTables].filter((message) => !isInSource(message)),
      [],
    );
    assert.equal(isInSource("Port … is not in use on …."), false);
  });
});
