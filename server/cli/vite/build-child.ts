/** Writes `game.build` for `vite build`, in a process of its own, since running the rules takes hooks in Node's module loader. */
import { once } from "node:events";
import { inspect } from "node:util";
import { isMetaroomError } from "../../../shared/errors.ts";
import { writeBuild, type Built, type VitePage } from "../../builds/write-build.ts";
import { partsOf } from "../../start/load-game.ts";

export interface BuildOrder {
  readonly game: string;
  readonly page: VitePage;
}

export type BuildReport = Built | { readonly problem: string };

process.on("disconnect", () => process.exit(1));
const [{ game, page }] = (await once(process, "message")) as [BuildOrder];
const report: BuildReport = await writeBuild(game, partsOf(game).built, page).catch((error: unknown) => ({
  problem: isMetaroomError(error) ? error.message : inspect(error),
}));
process.send!(report, undefined, undefined, () => process.exit(0));
