import { basename, join } from "node:path";
import ts from "typescript";
import { ROOT } from "../support/process.ts";

/** The language service over files that exist only here, with the project's compiler options. */
export function compile(files: Record<string, string>) {
  const pathOf = (name: string) => join(ROOT, "test/types", name);
  const texts = new Map(Object.entries(files).map(([name, text]) => [pathOf(name), text]));
  const { config } = ts.readConfigFile(join(ROOT, "tsconfig.json"), ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, ROOT);
  const readFile = (path: string) => texts.get(path) ?? ts.sys.readFile(path);
  const service = ts.createLanguageService({
    readFile,
    fileExists: (path) => texts.has(path) || ts.sys.fileExists(path),
    getCompilationSettings: () => options,
    getCurrentDirectory: () => ROOT,
    getDefaultLibFileName: ts.getDefaultLibFilePath,
    getScriptFileNames: () => [...texts.keys()],
    getScriptSnapshot: (path) => ts.ScriptSnapshot.fromString(readFile(path) ?? ""),
    getScriptVersion: () => "1",
  });
  return {
    errorsIn: (name: string) =>
      [...service.getSyntacticDiagnostics(pathOf(name)), ...service.getSemanticDiagnostics(pathOf(name))].map(
        ({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n"),
      ),
    /** The text that each error of a file underlines. */
    underlinedIn: (name: string) =>
      service
        .getSemanticDiagnostics(pathOf(name))
        .map(({ start, length }) => files[name].slice(start, start + length)),
    /** The files in which "find usages" finds what `word` declares, at its first occurrence in the file `name`. */
    usersOf: (name: string, word: string) =>
      (service.getReferencesAtPosition(pathOf(name), readFile(pathOf(name)).indexOf(word)) ?? []).map(
        ({ fileName }) => basename(fileName),
      ),
    /** Where "go to definition" leads from the last occurrence of `word`: each file, with its text from there. */
    definitionsOf: (name: string, word: string) =>
      (service.getDefinitionAtPosition(pathOf(name), files[name].lastIndexOf(word)) ?? []).map(
        ({ fileName, textSpan }) => ({
          file: fileName.slice(ROOT.length),
          text: readFile(fileName).slice(textSpan.start),
        }),
      ),
  };
}
