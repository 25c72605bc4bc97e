// Writes the report of the public API, from the declarations in dist/. An argument names another file to write.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Extractor, ExtractorConfig } from "@microsoft/api-extractor";
import { format, resolveConfig } from "prettier";

const ROOT = join(import.meta.dirname, "..");
const REPORT = join(ROOT, "api/report.md");
const HEADER = `# The public API

\`npm run api\` writes this file; see [releases](../docs/contributing/releases.md#the-api-report). Each namespace lists what one
entry point exports: \`metaroom_client\` stands for \`metaroom/client\`. The other declarations are those exports and
every type that they refer to.

`;

/** One module that exports each entry point as a namespace, so that a type which several use is reported once. */
function allEntryPoints() {
  const { name, exports } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  return Object.entries(exports)
    .filter(([path]) => !path.endsWith(".json"))
    .map(([path, { types }]) => {
      const namespace = (name + path.slice(1)).replace(/\W/g, "_");
      return `export * as ${namespace} from "../${types.replace(/\.d\.ts$/, ".js")}";\n`;
    })
    .join("");
}

function extract(folder) {
  const entry = join(folder, "index.d.ts");
  writeFileSync(entry, allEntryPoints());
  const compilerOptions = {
    target: "es2023",
    module: "nodenext",
    types: ["node"],
    strict: true,
    skipLibCheck: true,
  };
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: join(ROOT, "package.json"),
    configObject: {
      projectFolder: ROOT,
      mainEntryPointFilePath: entry,
      newlineKind: "lf",
      compiler: { overrideTsconfig: { compilerOptions, files: [entry] } },
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFileName: "report",
        reportFolder: folder,
        reportTempFolder: join(folder, "temp"),
      },
      // The extractor's other messages are advice on doc comments, and would put file names into the report.
      messages: { compilerMessageReporting: { default: { logLevel: "error" } } },
    },
  });
  const { succeeded } = Extractor.invoke(config, {
    localBuild: true,
    messageCallback: (message) => void (message.handled = message.logLevel !== "error"),
  });
  if (!succeeded) throw new Error("The declarations in dist/ have the errors above.");
  return readFileSync(join(folder, "report.api.md"), "utf8");
}

/** Keeps the code, without the remarks that only tell whether a declaration has a doc comment. */
function declarationsIn(report) {
  return report
    .slice(report.indexOf("```ts"))
    .replace(/^ *\/\/ (@public|\(undocumented\)|\(No @package).*\n/gm, "");
}

/** The extractor lists exports in the order of their source, which changes when a declaration moves. */
function sortExports(code) {
  const sorted = (list) =>
    list
      .split(",")
      .map((name) => name.trim())
      .sort()
      .join(", ");
  return code.replace(/(?<=^ +export \{)[^}]+/gm, sorted);
}

// The module has to be within the package, or the extractor takes dist/ for a library and leaves it out.
const folder = mkdtempSync(join(ROOT, ".api-report-"));
try {
  const report = HEADER + sortExports(declarationsIn(extract(folder)));
  const style = { ...(await resolveConfig(REPORT)), filepath: REPORT };
  writeFileSync(process.argv[2] ?? REPORT, await format(report, style));
} finally {
  rmSync(folder, { recursive: true });
}
