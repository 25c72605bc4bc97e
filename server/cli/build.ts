import { parseArgs } from "node:util";
import { MetaroomError } from "../../shared/errors.ts";
import { writeBuild } from "../builds/write-build.ts";
import { shown } from "../start/import-module.ts";
import { findGame, partsOf } from "../start/load-game.ts";
import { usesVite } from "../start/vite-project.ts";
import { gamePath } from "./game-path.ts";
import { exit } from "./transfer.ts";

export async function run(args: string[]): Promise<void> {
  const { positionals, values } = parseArgs({
    args,
    options: { out: { type: "string" } },
    allowPositionals: true,
  });
  if (values.out?.trim() === "") throw new MetaroomError("INVALID_ARGS", "--out is empty. Name a folder.");
  const file = findGame(gamePath(positionals, "."));
  if (usesVite(file))
    throw new MetaroomError(
      "INVALID_ARGS",
      `Vite makes this game's page. Run "npx vite build" instead, which writes all of ${shown(partsOf(file).built)}.`,
    );
  const out = values.out ?? shown(partsOf(file).built);
  const { name, stamp } = await writeBuild(file, out);
  console.log(`Built ${name} into ${out}, with the rules ${stamp}.`);
  await exit();
}
