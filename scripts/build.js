// Makes dist/. npm runs this on each install of a checkout, before it packs, and twice for a git URL.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";

const CONFIG = "tsconfig.build.json";
const STAMP = "dist/.stamp";
const CONSOLE = { source: join("server/admin/page/app"), output: "dist/server/admin/page" };

const filesIn = (folder) =>
  (existsSync(folder) ? readdirSync(folder, { recursive: true, withFileTypes: true }) : [])
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .sort();

/** Covers what goes in and what came out, so neither a stale nor a damaged dist/ counts as built. */
function stampOf(sources) {
  const outputs = filesIn("dist").filter((file) => file !== join(STAMP));
  const hash = createHash("sha256");
  for (const file of ["package.json", "tsconfig.json", CONFIG, ...sources, ...outputs])
    hash.update(`${file}\0`).update(readFileSync(file));
  return hash.digest("hex");
}

function findCompiler() {
  try {
    return createRequire(import.meta.url).resolve("typescript/bin/tsc");
  } catch {
    return undefined;
  }
}

/** Bundled here with its libraries, so that a server needs neither them nor a compiler to show the console. */
async function buildConsole() {
  const { bundleAssets } = await import(`../${CONSOLE.output}/assets.js`);
  for (const [name, text] of Object.entries(await bundleAssets(resolve(CONSOLE.source))))
    writeFileSync(join(CONSOLE.output, name), text);
}

async function build() {
  const sources = JSON.parse(readFileSync(CONFIG, "utf8")).include.flatMap(filesIn);
  if (existsSync(STAMP) && readFileSync(STAMP, "utf8") === stampOf(sources)) return 0;
  // tsc would leave the output of deleted files in place.
  rmSync("dist", { recursive: true, force: true });
  const compiler = findCompiler();
  if (!compiler) {
    console.error('dist/ needs TypeScript: run "npm install --include=dev". "npm start" works without it.');
    return ["install", "ci"].includes(process.env.npm_command) ? 0 : 1;
  }
  if (spawnSync(process.execPath, [compiler, "-p", CONFIG], { stdio: "inherit" }).status !== 0) return 1;
  for (const file of sources)
    if (!/(?<!\.d)\.tsx?$/.test(file) && !file.startsWith(CONSOLE.source)) cpSync(file, join("dist", file));
  await buildConsole();
  chmodSync("dist/server/cli/main.js", 0o755);
  writeFileSync(STAMP, stampOf(sources));
  return 0;
}

process.chdir(join(import.meta.dirname, ".."));
// An installed copy has its dist/ and no source, and is packed as it is.
if (existsSync(CONFIG)) process.exitCode = await build();
