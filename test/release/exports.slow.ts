import assert from "node:assert/strict";
import { join, posix, relative } from "node:path";
import ts from "typescript";
import { forEachRelease } from "./support/project.ts";

/** A line for each name that a project can import from Metaroom, such as "metaroom/client: type Session". */
function exportsOf({ checkout, manifest }) {
  const entries = Object.entries(manifest.exports).filter(([path]) => !path.endsWith(".json"));
  const files = entries.map(([, { types }]) => join(checkout, types));
  // Names need neither the standard library nor other packages' declarations, which take seconds to read.
  const options = { module: ts.ModuleKind.NodeNext, noLib: true, types: [] };
  const host = ts.createCompilerHost(options);
  const { fileExists } = host;
  host.fileExists = (file) => !relative(checkout, file).match(/^(node_modules|\.\.)/) && fileExists(file);
  const program = ts.createProgram(files, options, host);
  const checker = program.getTypeChecker();
  const isType = (symbol) =>
    (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol).flags &
    ts.SymbolFlags.Type;
  return entries.flatMap(([path], index) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(files[index]));
    const values = checker.getPropertiesOfType(checker.getTypeOfSymbol(module));
    const types = checker.getExportsOfModule(module).filter(isType);
    const lines = (kind, symbols) =>
      symbols.map(({ name }) => `${posix.join("metaroom", path)}: ${kind} ${name}`);
    return [...lines("value", values), ...lines("type", types)];
  });
}

const missingFrom = (today, released) => released.filter((name) => !today.includes(name));

forEachRelease("today's package still has", (projects) => {
  it("each of its entry points and commands", () => {
    const namesOf = ({ manifest }) => Object.keys({ ...manifest.exports, ...manifest.bin });
    assert.deepEqual(missingFrom(namesOf(projects.today), namesOf(projects.release)), []);
  });

  it("each value and type that it exported", () => {
    const released = exportsOf(projects.release);
    assert.deepEqual(
      missingFrom(released, ["metaroom: value defineGame", "metaroom/client: type Session"]),
      [],
    );
    assert.deepEqual(missingFrom(exportsOf(projects.today), released), []);
  });
});
