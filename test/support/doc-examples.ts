import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { tempDir } from "./cleanup.ts";
import { writeFiles } from "./files.ts";
import { ROOT } from "./process.ts";

/** The code blocks of a page under docs/ whose first line names a file, as in `// game.ts`. Blocks of one name are joined. */
export function examplesOf(page: string): Record<string, string> {
  return examplesIn(readFileSync(join(ROOT, "docs", page), "utf8"));
}

/** The same for a part of a page. */
export function examplesIn(text: string): Record<string, string> {
  const files: Record<string, string> = {};
  for (const [, name, code] of text.matchAll(/^```\w+\n(?:\/\/|<!--) ([\w./-]+\.\w+)(?: -->)?\n(.*?)^```/gms))
    files[name!] = (files[name!] ?? "") + code;
  return files;
}

/** Imports one of a page's examples, with the others beside it. A line `a; // => b` asserts that a equals b. */
export function runExample(page: string, entry: string, moreFiles = {}): Promise<Record<string, unknown>> {
  const asserting = (code: string) =>
    `import { deepStrictEqual as $equal } from "node:assert";\n` +
    code.replace(/^ *(.+); \/\/ => (.+)$/gm, "$$equal($1, $2);");
  const files = Object.entries(examplesOf(page)).map(([name, code]) => [name, asserting(code)]);
  const folder = writeFiles(tempDir(), {
    ...Object.fromEntries(files),
    ...moreFiles,
    "package.json": '{ "type": "module" }',
  });
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(ROOT, join(folder, "node_modules/metaroom"));
  for (const name of ["@colyseus", "zod", "react"])
    symlinkSync(join(ROOT, "node_modules", name), join(folder, "node_modules", name));
  return import(pathToFileURL(join(folder, entry)).href);
}
