/** Reads the public API from its source: what each entry point exports, and every declaration that those refer to. */
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, relative } from "node:path";
import type * as Ts from "typescript";
import { ROOT } from "../../support/process.ts";

// An `import` would have Node search the whole compiler for its exports, which takes seconds.
const ts: typeof Ts = createRequire(import.meta.url)("typescript");

export interface Declaration {
  /** Such as `connect`, or `Session.close` for a member. */
  readonly name: string;
  /** The file and line. */
  readonly place: string;
  readonly comment: string;
}

export interface PublicApi {
  /** The names that each entry point exports, types included. */
  readonly exports: ReadonlyMap<string, string[]>;
  readonly declarations: readonly Declaration[];
}

/** Public types name these, but they are the engine's own: no game writes one or reads its members. */
const OPAQUE = ["StructShape", "Transport"];

/** Libraries stay unresolved, since only our own declarations matter, and reading theirs takes many seconds. */
function programOf(files: string[]): Ts.Program {
  const options = { noLib: true, types: [], allowImportingTsExtensions: true, noEmit: true };
  const host = ts.createCompilerHost(options, true);
  host.resolveModuleNameLiterals = (literals, from) =>
    literals.map(({ text }) => ({
      resolvedModule: /^\..*\.ts$/.test(text)
        ? { resolvedFileName: join(dirname(from), text), extension: ".ts" }
        : undefined,
    }));
  return ts.createProgram(files, options, host);
}

function isPrivate(node: Ts.Node): boolean {
  const { name } = node as Ts.NamedDeclaration;
  const flags = ts.getCombinedModifierFlags(node as Ts.Declaration);
  return (
    (name && ts.isPrivateIdentifier(name)) || (flags & ts.ModifierFlags.NonPublicAccessibilityModifier) !== 0
  );
}

/** Whether a caller can see this part of a declaration. Code is not seen, and nor is the signature behind overloads. */
function isVisible(node: Ts.Node): boolean {
  if (ts.isBlock(node) || isPrivate(node)) return false;
  if ((node.parent as { initializer?: Ts.Node }).initializer === node) return false;
  if (!(ts.isFunctionDeclaration(node) || ts.isMethodDeclaration(node)) || !node.body) return true;
  const isOverload = (other: Ts.Node) =>
    other !== node &&
    other.kind === node.kind &&
    (other as typeof node).name?.getText() === node.name?.getText();
  return !ts.forEachChild(node.parent, isOverload);
}

/** Whether it is a member of an interface, of a class, or of an options object whose type is written in place. */
function isMember(node: Ts.Node): node is Ts.Node & { name: Ts.PropertyName } {
  const { parent } = node;
  if (!(ts.isTypeElement(node) || ts.isClassElement(node)) || !node.name) return false;
  if (!ts.isTypeLiteralNode(parent)) return true;
  return ts.isParameter(parent.parent) && ["options", "definition"].includes(parent.parent.name.getText());
}

function describe(node: Ts.Node, name: string): Declaration {
  const file = node.getSourceFile();
  const docs = ts.getJSDocCommentsAndTags(node).filter(ts.isJSDoc);
  return {
    name,
    place: `${relative(ROOT, file.fileName)}:${file.getLineAndCharacterOfPosition(node.getStart()).line + 1}`,
    comment: ts.getTextOfJSDocComment(docs.at(-1)?.comment) ?? "",
  };
}

/** `entries` has the source file of each entry point, and is that of `package.json` unless given. */
export function readPublicApi(entries = entryPoints()): PublicApi {
  const program = programOf([...entries.values()]);
  const checker = program.getTypeChecker();
  const reached = new Set<Ts.Declaration>();
  const declarations: Declaration[] = [];

  function reach(symbol: Ts.Symbol | undefined): void {
    const target = symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    for (const node of target?.declarations ?? [])
      if (!ts.isTypeParameterDeclaration(node) && isVisible(node)) reached.add(node);
  }

  function follow(node: Ts.Node, owner: string): void {
    if (!isVisible(node)) return;
    if (ts.isTypeReferenceNode(node)) reach(checker.getSymbolAtLocation(node.typeName));
    if (ts.isExpressionWithTypeArguments(node)) reach(checker.getSymbolAtLocation(node.expression));
    const name = isMember(node) ? `${owner}.${node.name.getText()}` : owner;
    if (name !== owner) declarations.push(describe(node, name));
    ts.forEachChild(node, (child) => follow(child, name));
  }

  const exports = new Map<string, string[]>();
  for (const [entry, file] of entries) {
    const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!);
    symbols.forEach(reach);
    exports.set(
      entry,
      symbols.map(({ name }) => name),
    );
  }
  // The set grows while it is walked.
  for (const node of reached) {
    const name = ts.getNameOfDeclaration(node)!.getText();
    declarations.push(describe(node, name));
    if (!OPAQUE.includes(name)) follow(node, name);
  }
  return { exports, declarations };
}

function entryPoints(): Map<string, string> {
  const { name, exports } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  return new Map(
    Object.entries<Record<string, string>>(exports)
      .filter(([path]) => !path.endsWith(".json"))
      .map(([path, files]) => [name + path.slice(1), join(ROOT, files["metaroom-source"]!)]),
  );
}
