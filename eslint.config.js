import { readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, join, posix, relative, resolve, sep } from "node:path";
import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import { tsImport } from "tsx/esm/api";
import ts from "typescript-eslint";

const root = import.meta.dirname;
const { default: metaroom } = await tsImport("./lint/index.ts", import.meta.url);
const { exports: entryPoints } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

/** What each folder may import beside third-party packages. The first match counts; others are free. */
const LAYOUT = [
  { folder: "shared/", imports: ["shared/"], node: false },
  { folder: "client/", imports: ["client/", "shared/"], node: false },
  { folder: "rooms/", imports: ["rooms/", "shared/", "server/runtime/"], node: true },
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
  return { folder, imports, node: isTest || /\.(server|config|test)\.\w+$/.test(file), isGame: true };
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

const boundaries = {
  meta: { type: "problem", schema: [] },
  create(context) {
    const check = (node) => {
      const specifier = node?.type === "TemplateLiteral" ? node.quasis[0].value.raw : node?.value;
      const message = typeof specifier === "string" && breachOf(context.filename, specifier);
      if (message) context.report({ node, message });
    };
    return {
      "ImportDeclaration, ImportExpression, ExportAllDeclaration, ExportNamedDeclaration, TSImportType": (
        node,
      ) => check(node.source),
      "CallExpression[callee.name='require']": (node) => check(node.arguments[0]),
    };
  },
};

export default defineConfig(
  globalIgnores(["**/dist/", "data/"]),
  js.configs.recommended,
  ts.configs.recommended,
  {
    plugins: { layout: { rules: { boundaries } } },
    rules: {
      "layout/boundaries": "error",
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_", ignoreRestSiblings: true }],
    },
  },
  {
    files: ["**/*.{js,mjs,cjs}"],
    languageOptions: { globals: { console: "readonly", process: "readonly", URL: "readonly" } },
  },
  {
    files: ["**/*.{ts,tsx}"],
    ignores: ["**/test/**", "**/*.test.*"],
    rules: { "@typescript-eslint/explicit-module-boundary-types": "error" },
  },
  {
    // Only the language's own globals are defined here, and four that every runtime has.
    files: ["shared/**"],
    languageOptions: {
      parserOptions: { lib: ["es2023"] },
      globals: { TextEncoder: "readonly", TextDecoder: "readonly", btoa: "readonly", atob: "readonly" },
    },
    rules: {
      "no-undef": ["error", { typeof: true }],
      "no-restricted-globals": [
        "error",
        { name: "globalThis", message: "shared/ uses no Node or DOM global." },
      ],
    },
  },
  { files: ["games/**", "templates/**"], extends: [metaroom.configs.recommended] },
);
