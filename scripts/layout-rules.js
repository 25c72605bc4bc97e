// The lint rules that keep the project's own layout: which folder may import which, and no circles.
import { readFileSync, statSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, join, posix, relative, resolve, sep } from "node:path";
import typescript from "typescript";

const root = join(import.meta.dirname, "..");
const { exports: entryPoints } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

/** A row for each folder within `base`, lowest first. Each may import itself, those before it, and `beside`. */
function layers(base, names, beside) {
  const folders = names.map((name) => `${base}${name}/`);
  return folders.map((folder, index) => ({
    folder,
    imports: [...folders.slice(0, index + 1), ...beside],
    node: false,
  }));
}

const RUNTIME_LAYERS = [
  "support",
  "indexes",
  "entity",
  "presence",
  "sync",
  "commit",
  "commands",
  "delivery",
  "hosting",
  "erasing",
  "jobs",
];
const CLIENT_LAYERS = ["transports", "connection", "storage", "prediction", "sync"];
/** The runtime knows stores and clusters by their interfaces alone. */
const RUNTIME_BESIDE = ["shared/", "server/stores/store.ts", "server/cluster/cluster.ts"];

/** What each folder may import beside third-party packages. The first match counts; others are free. */
const LAYOUT = [
  { folder: "shared/", imports: ["shared/"], node: false },
  ...layers("client/", CLIENT_LAYERS, ["shared/"]),
  { folder: "client/", imports: ["client/", "shared/"], node: false },
  { folder: "rooms/", imports: ["rooms/", "shared/", "server/runtime/"], node: true },
  ...layers("server/runtime/", RUNTIME_LAYERS, RUNTIME_BESIDE),
  { folder: "server/runtime/", imports: ["server/", "shared/"], node: false },
  { folder: "server/start/", imports: ["server/", "shared/", "rooms/", "package.json"], node: true },
  { folder: "server/", imports: ["server/", "shared/", "package.json"], node: true },
  { folder: "local/", imports: ["local/", "shared/", "client/", "server/"], node: true },
  { folder: "lint/", imports: ["lint/"], node: true },
];

function boundaryOf(file) {
  const folder = /^(games\/[^/]+|templates(\/[^/]+)?)\//.exec(file)?.[0];
  if (!folder) return LAYOUT.find((row) => file.startsWith(row.folder));
  const isTest = file.startsWith(`${folder}test/`);
  const imports = isTest ? [folder, "test/support/"] : [folder];
  const node = isTest || file.startsWith(`${folder}mocks/`) || /\.(server|config|test)\.\w+$/.test(file);
  return { folder, imports, node, isGame: true };
}

const fromRoot = (path) => relative(root, path).replaceAll(sep, "/");

/** Why `filename` may not import `specifier`, if it may not. */
function breachOf(filename, specifier) {
  const boundary = boundaryOf(fromRoot(filename));
  if (!boundary) return undefined;
  const { folder, imports, node, isGame } = boundary;
  if (specifier.startsWith("node:") || isBuiltin(specifier)) {
    return node ? undefined : `${folder} also runs in browsers, so it may not import ${specifier}.`;
  }

  let target;
  if (/^metaroom(\/|$)/.test(specifier)) {
    const entry = entryPoints[specifier.replace("metaroom", ".")];
    if (!entry) return `${specifier} is not among the exports in package.json.`;
    if (isGame) return undefined;
    target = posix.normalize(entry["metaroom-source"] ?? entry);
  } else if (/^[./]/.test(specifier)) {
    target = fromRoot(resolve(dirname(filename), specifier));
  }
  if (target === undefined || imports.some((allowed) => `${target}/`.startsWith(allowed))) return undefined;
  const allowed = isGame ? [...imports, "the entry points of metaroom"] : imports;
  return `${folder} may not import ${target}, only ${allowed.join(", ")}.`;
}

/** The files that `filename` imports by a relative path, if only for their types. */
function importsOf(filename) {
  if (!statSync(filename, { throwIfNoEntry: false })?.isFile()) return [];
  const { importedFiles } = typescript.preProcessFile(readFileSync(filename, "utf8"));
  return importedFiles
    .filter(({ fileName }) => fileName.startsWith("."))
    .map(({ fileName }) => resolve(dirname(filename), fileName));
}

const known = new Map();

/** The imports that lead from one file to another, if any do. */
function chainOf(from, to, seen = new Set()) {
  if (from === to) return [to];
  if (seen.has(from)) return undefined;
  seen.add(from);
  // An editor keeps this module loaded while files change.
  const changedAt = statSync(from, { throwIfNoEntry: false })?.mtimeMs;
  if (!known.has(from) || known.get(from).changedAt !== changedAt)
    known.set(from, { changedAt, imports: importsOf(from) });
  for (const next of known.get(from).imports) {
    const chain = chainOf(next, to, seen);
    if (chain) return [from, ...chain];
  }
  return undefined;
}

function circleOf(filename, specifier) {
  const chain = specifier.startsWith(".") && chainOf(resolve(dirname(filename), specifier), filename);
  return chain && `This import closes a circle: ${[filename, ...chain].map(fromRoot).join(" → ")}.`;
}

/** A rule that reports each import, in any of its forms, for which `problemOf` gives a message. */
const importRule = (problemOf) => ({
  meta: { type: "problem", schema: [] },
  create(context) {
    const check = (node) => {
      const specifier = node?.type === "TemplateLiteral" ? node.quasis[0].value.raw : node?.value;
      const message = typeof specifier === "string" && problemOf(context.filename, specifier);
      if (message) context.report({ node, message });
    };
    return {
      "ImportDeclaration, ImportExpression, ExportAllDeclaration, ExportNamedDeclaration, TSImportType": (
        node,
      ) => check(node.source),
      "CallExpression[callee.name='require']": (node) => check(node.arguments[0]),
    };
  },
});

export default { rules: { boundaries: importRule(breachOf), "no-circles": importRule(circleOf) } };
