/** Checks all code that a page can load against MDN's record of what each browser has. */
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, relative } from "node:path";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import ts from "typescript";
import { OLDEST_BROWSERS } from "../../server/start/browsers.ts";
import { tempDir } from "../support/cleanup.ts";
import { ROOT } from "../support/process.ts";
import { serve } from "../support/server.ts";

const ENTRIES = [
  "shared/index.ts",
  "shared/lobby/index.ts",
  "client/index.ts",
  "client/react.ts",
  "local/index.ts",
];

function lacking(feature): string[] {
  const isLater = (added, oldest) =>
    !added || parseFloat(String(added).replace("≤", "")) > parseFloat(oldest);
  return Object.entries(OLDEST_BROWSERS)
    .filter(([browser, oldest]) =>
      [feature.__compat.support[browser]]
        .flat()
        .every((entry) => entry.flags || entry.prefix || isLater(entry.version_added, oldest)),
    )
    .map(([browser]) => browser);
}

/** The uses in `roots`, and in the files that they import, of what one of the oldest browsers lacks. */
function findTooNew(roots: string[]): string[] {
  const { api, javascript } = createRequire(import.meta.url)("@mdn/browser-compat-data");
  const { config } = ts.readConfigFile(join(ROOT, "tsconfig.json"), ts.sys.readFile);
  const program = ts.createProgram(roots, ts.parseJsonConfigFileContent(config, ts.sys, ROOT).options);
  const checker = program.getTypeChecker();

  function featureOf(node: ts.Identifier) {
    const { parent, text: name } = node;
    const owner =
      ts.isPropertyAccessExpression(parent) && parent.name === node
        ? parent.expression
        : ts.isBindingElement(parent) && ts.isObjectBindingPattern(parent.parent)
          ? parent.parent
          : undefined;
    const type = owner && checker.getTypeAtLocation(owner).getNonNullableType();
    const symbol = type ? checker.getApparentType(type).getProperty(name) : checker.getSymbolAtLocation(node);
    const declaration = symbol?.declarations?.find((each) =>
      program.isSourceFileDefaultLibrary(each.getSourceFile()),
    );
    if (!declaration) return undefined;
    if (!type) return javascript.builtins[name] ?? api[name] ?? api.Window[name];
    // The static members of a Web API are declared in the type of a variable. A mixin's are listed under its users.
    const holder = declaration.parent.name ?? declaration.parent.parent?.name;
    for (const given of [holder?.text, type.symbol?.name]) {
      const plain = given
        ?.replace(/^Readonly|Constructor$/g, "")
        .replace(/^(Big)?(Uint|Int|Float)\d+Array$/, "TypedArray");
      const members = javascript.builtins[plain] ?? api[plain] ?? {};
      const key = [name, `${name}_static`].find((each) => Object.hasOwn(members, each));
      if (key) return members[key];
    }
  }

  const found: string[] = [];
  const files = new Set(roots.map((root) => program.getSourceFile(root)!));
  for (const file of files) {
    const visit = (node: ts.Node) => {
      if (ts.isTypeNode(node) && !ts.isExpressionWithTypeArguments(node)) return;
      if (ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) {
        const isType = ts.isImportDeclaration(node) ? node.importClause?.isTypeOnly : node.isTypeOnly;
        const imported =
          !isType &&
          node.moduleSpecifier &&
          checker.getSymbolAtLocation(node.moduleSpecifier)?.valueDeclaration;
        return void (
          imported &&
          ts.isSourceFile(imported) &&
          !imported.isDeclarationFile &&
          files.add(imported)
        );
      }
      const isLookbehind = ts.isRegularExpressionLiteral(node) && /\(\?<[=!]/.test(node.text);
      const feature = isLookbehind
        ? javascript.regular_expressions.lookbehind_assertion
        : ts.isIdentifier(node) && featureOf(node);
      const browsers = feature?.__compat ? lacking(feature) : [];
      if (browsers.length > 0)
        found.push(`${relative(ROOT, file.fileName)}: ${node.getText()} (${browsers.join(", ")})`);
      ts.forEachChild(node, visit);
    };
    visit(file);
  }
  return found;
}

describe("The oldest browsers", () => {
  it("have all that the SDK and the local engine use @slow", function () {
    this.timeout(300_000);
    const sample = join(tempDir(), "sample.ts");
    writeFileSync(
      sample,
      `AbortSignal.timeout(1); [1].toSorted(); new Uint8Array().with(0, 1); const { canParse } = URL; /(?<=a)b/;
      requestIdleCallback(() => {}); [1].at(0); Object.hasOwn({}, "a"); ({ toSorted() {} }).toSorted();`,
    );
    const found = findTooNew([sample, ...ENTRIES.map((path) => join(ROOT, path))]);
    const inSample = found.filter((line) => line.includes("sample.ts")).map((line) => line.split(" ")[1]);
    assert.deepEqual(inSample, [
      "timeout",
      "toSorted",
      "with",
      "canParse",
      "/(?<=a)b/",
      "requestIdleCallback",
    ]);
    assert.deepEqual(found.slice(inSample.length), []);
  });

  it("get a page whose newer syntax is compiled away", async () => {
    const web = tempDir();
    writeFileSync(join(web, "index.html"), '<script type="module" src="main.ts"></script>');
    writeFileSync(join(web, "main.ts"), "export class Shop { static { console.log('opened'); } }");
    const profile = defineEntity("profile", { state: schema({ gold: t.int32() }, "Purse") });
    const { url } = await serve(defineGame({ name: "old", profile }), { web });
    const [, path] = /src="([^"]+)"/.exec(await (await fetch(url)).text())!;
    const script = await (await fetch(new URL(path, url))).text();
    assert.match(script, /opened/);
    assert.doesNotMatch(script, /static\s*\{/);
  });

  it("are the ones that the manual names", () => {
    const { safari, chrome, firefox } = OLDEST_BROWSERS;
    const manual = readFileSync(join(ROOT, "docs/guides/client.md"), "utf8");
    assert.ok(manual.includes(`Safari ${safari}, Chrome ${chrome} and Firefox ${firefox}`));
  });
});
