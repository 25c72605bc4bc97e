/** Compiles rules and backend into one module that Node runs as it is. */
import { existsSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, extname, isAbsolute, join, resolve, sep } from "node:path";
import type { Loader, Plugin } from "esbuild";
import { bundle } from "../start/bundle.ts";
import { isProvided } from "../start/resolve-hook.ts";
import { BUILT, pathFrom } from "./manifest.ts";

const IS_INSTALLED_SCRIPT = /[/\\]node_modules[/\\].*\.([cm]?js|node)$/;
const OWN_PLACE = /import\s*\.\s*meta|__(dir|file)name/;

// CommonJS files that are compiled in call `require` for what is left out.
const BANNER = `/* eslint-disable */
import { createRequire as metaroomCreateRequire } from "node:module";
const metaroomBuildUrl = import.meta.url;
const require = metaroomCreateRequire(metaroomBuildUrl);`;

/** Node, unlike the compiler, adds no ending to `dayjs/plugin/utc`. A package with `exports` needs none. */
function specifierOf(written: string, file: string): string {
  const [, name] = /^((?:@[^/]+\/)?[^@/]+)\/./.exec(written) ?? [];
  const start = file.replaceAll(sep, "/").lastIndexOf(`/node_modules/${name}/`);
  if (!name || start < 0) return written;
  const modules = join(file.slice(0, start), "node_modules");
  const manifest = join(modules, name, "package.json");
  const hasExports = existsSync(manifest) && "exports" in JSON.parse(readFileSync(manifest, "utf8"));
  return hasExports ? written : pathFrom(modules, file);
}

/**
 * Installed packages stay imports, so that the game and Metaroom share one Colyseus, Express and Mongoose. What
 * Node could not load from the game's folder is compiled in: workspace packages, TypeScript, JSON and aliases.
 */
function leavePackagesOut(home: string, folder: string): Plugin {
  return {
    name: "packages",
    setup(build) {
      build.onResolve({ filter: /^\..*\.node$/ }, ({ path, resolveDir }) => ({
        path: pathFrom(folder, resolve(resolveDir, path)),
        external: true,
      }));
      build.onResolve({ filter: /^[^.#]/ }, async ({ path, kind, importer, resolveDir, pluginData }) => {
        if (pluginData || isAbsolute(path) || isBuiltin(path)) return undefined;
        if (isProvided(path, importer)) return { external: true };
        const find = async (from: string): Promise<string> =>
          (await build.resolve(path, { kind, resolveDir: from, pluginData: true })).path;
        const file = await find(resolveDir);
        // One that is loaded on demand may be optional.
        if (!file) return kind === "import-statement" ? undefined : { external: true };
        const isReachable = IS_INSTALLED_SCRIPT.test(file) && file === (await find(home));
        return isReachable ? { path: specifierOf(path, file), external: true } : undefined;
      });
    },
  };
}

/** A module that reads a file beside itself finds it where its source was, as it does without a build. */
function keepOwnPlaces(folder: string): Plugin {
  const namespace = "metaroom-place";
  return {
    name: namespace,
    setup(build) {
      build.initialOptions.define = {
        "import.meta.url": "metaroomPlace.url",
        "import.meta.filename": "metaroomPlace.filename",
        "import.meta.dirname": "metaroomPlace.dirname",
        __filename: "metaroomPlace.filename",
        __dirname: "metaroomPlace.dirname",
      };
      build.onLoad({ filter: /\.[cm]?[jt]sx?$/, namespace: "file" }, ({ path }) => {
        const source = readFileSync(path, "utf8");
        if (!OWN_PLACE.test(source)) return undefined;
        // At the end, where it moves no line.
        const contents = `${source}\nimport metaroomPlace from "${namespace}";`;
        return { contents, loader: extname(path).replace(/^\.[cm]?/, "") as Loader };
      });
      build.onResolve({ filter: /^metaroom-place$/ }, ({ importer }) => ({
        path: pathFrom(folder, importer),
        namespace,
      }));
      build.onLoad({ filter: /./, namespace }, ({ path }) => ({
        contents: `import { dirname, resolve } from "node:path";
          import { fileURLToPath, pathToFileURL } from "node:url";
          const filename = resolve(dirname(fileURLToPath(metaroomBuildUrl)), ${JSON.stringify(path)});
          export default { filename, dirname: dirname(filename), url: pathToFileURL(filename).href };`,
      }));
    },
  };
}

/** The module for the build in `folder`. Its default export is `{ rules, backend }`, each a module's exports. */
export async function compileServer(
  rules: string,
  backend: string | undefined,
  folder: string,
): Promise<string> {
  const home = dirname(rules);
  const imports = Object.entries({ rules, ...(backend && { backend }) });
  const lines = imports.map(
    ([name, file]) => `import * as ${name} from ${JSON.stringify(`./${pathFrom(home, file)}`)};`,
  );
  const { outputFiles } = await bundle({
    stdin: {
      contents: `${lines.join("\n")}\nexport default { ${imports.map(([name]) => name).join()} };`,
      resolveDir: home,
    },
    outfile: join(folder, BUILT.code),
    platform: "node",
    target: "node20.19",
    keepNames: true,
    // Every import runs, as from source, whatever a package.json says of side effects.
    ignoreAnnotations: true,
    // Inline, since the watchdog reads it through the inspector.
    sourcemap: "inline",
    sourcesContent: false,
    banner: { js: BANNER },
    plugins: [keepOwnPlaces(folder), leavePackagesOut(home, folder)],
  });
  return outputFiles[0]!.text;
}
