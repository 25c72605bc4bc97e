/** The stamp of a game's rules: a hash of all the code that its module reaches, in whichever package that lies. */
import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { isBuiltin } from "node:module";
import type { BuildResult, Plugin } from "esbuild";
import { messageOf } from "../../shared/errors.ts";
import { bundle } from "./bundle.ts";

/** Left out, so that an upgrade of the engine does not stop every open tab from predicting. */
const ENGINE = /^(metaroom|zod|@colyseus\/schema)(\/|$)/;
const NOT_CODE = /\.(?!([cm]?[jt]sx?|json)$)[^./\\]+$/;

const isRulesPackage = (path: string): boolean => !ENGINE.test(path) && !isBuiltin(path);

/** Follows imports into packages. Whatever Node can run must pass, since this bundle is only ever hashed. */
const followPackages: Plugin = {
  name: "follow-packages",
  setup(build) {
    build.onResolve({ filter: /./ }, async ({ path, kind, importer, resolveDir, pluginData }) => {
      if (pluginData) return undefined;
      if (!isRulesPackage(path)) return { external: true };
      // A package may name an optional dependency that is not installed.
      const { errors } = await build.resolve(path, { kind, importer, resolveDir, pluginData: true });
      return errors.length > 0 ? { external: true } : undefined;
    });
    build.onLoad({ filter: /\.[^./\\]+$/ }, async ({ path }) =>
      NOT_CODE.test(path) ? { contents: await readFile(path), loader: "base64" } : undefined,
    );
  },
};

/** The rules with their packages. Minifying drops comments, and the paths of files, which differ between machines. */
async function withPackages(file: string): Promise<Uint8Array> {
  const options = { platform: "node", minify: true, legalComments: "none" } as const;
  const { outputFiles } = await bundle({ ...options, entryPoints: [file], plugins: [followPackages] });
  return outputFiles[0]!.contents;
}

/** `own` is the bundle of the module `file` with every package left out. */
export async function stampOf(
  file: string,
  own: BuildResult<{ write: false; metafile: true }>,
): Promise<string> {
  const hash = createHash("sha256").update(own.outputFiles[0]!.contents);
  const imports = Object.values(own.metafile.outputs).flatMap((output) => output.imports);
  try {
    if (imports.some(({ path }) => isRulesPackage(path))) hash.update(await withPackages(file));
  } catch (error) {
    // Node runs some packages that cannot be bundled, and such a game must still start.
    process.emitWarning(
      `Clients will not notice a change in the packages that the rules import, unless the game's "version" changes with it. ${messageOf(error)}`,
    );
  }
  return hash.digest("hex").slice(0, 12);
}
