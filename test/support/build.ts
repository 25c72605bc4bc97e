import { execFileSync } from "node:child_process";
import { ROOT } from "./process.ts";

/** Tests start the command line as it is published, which also takes half the time. A current build is kept. */
export function mochaGlobalSetup(): void {
  execFileSync(process.execPath, [`${ROOT}scripts/build.js`], { stdio: "inherit" });
}
