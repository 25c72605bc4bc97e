/** Deploys the second release, rolls it back, and deploys the third, one process at a time. */
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import type { Defer, Fleet } from "../fleet.ts";
import { inSeconds } from "../report.ts";
import type { Release } from "./releases.ts";
import type { Smiths } from "./smiths.ts";

/** How long each mix of old and new processes serves. */
const MIXED_MS = 2500;

const STEPS: readonly (readonly [name: string, release: Release])[] = [
  ["release 2, which only adds, is deployed", 2],
  ["release 2 is rolled back", 1],
  ["release 3, which migrates and renames, is deployed", 3],
];

/** Gives the function that writes a release's modules for `metaroom serve`, and gives the game's path. */
export function releaseModules(defer: Defer): (release: Release) => string {
  const folder = mkdtempSync(join(tmpdir(), "metaroom-releases-"));
  defer(() => rmSync(folder, { recursive: true }));
  const pathOf = (name: string): string => JSON.stringify(fileURLToPath(new URL(name, import.meta.url)));
  return (release) => {
    const stem = join(folder, `release-${release}`);
    writeFileSync(
      `${stem}.ts`,
      `import { gameOf } from ${pathOf("releases.ts")};\nexport default gameOf(${release});`,
    );
    writeFileSync(`${stem}.server.ts`, `export { default } from ${pathOf("../game.server.ts")};`);
    return `${stem}.ts`;
  };
}

export async function rollOut(
  fleet: Fleet,
  smiths: Smiths,
  moduleOf: (release: Release) => string,
): Promise<void> {
  for (const [name, release] of STEPS) {
    const began = performance.now();
    const game = moduleOf(release);
    for (const member of fleet.members) {
      await member.end("SIGTERM");
      await member.start(game);
      // The first new process serves the new page too.
      smiths.publish(release);
      await sleep(MIXED_MS);
    }
    console.log(`${" ".repeat(8)}  ${name}: took ${inSeconds(performance.now() - began)}`);
  }
}
