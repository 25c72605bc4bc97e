import type { Scope, SourceCode } from "eslint";
import type { Node } from "estree";
import { handlersOf } from "./handlers.ts";
import { functionsAround, keyOf, parentOf, unwrap } from "./syntax.ts";

const CALLS_BACK_AT_ONCE = /^(forEach|map|flatMap|filter|reduce|some|every|from)$/;

/** Whether `variable`, or a global if undefined, outlives the command in which `write` runs. */
export function outlivesCommand(
  source: SourceCode,
  variable: Scope.Variable | undefined,
  write: Node,
): boolean {
  const owners = functionsAround(variable?.scope.block);
  const between = functionsAround(write).filter((outer) => !owners.includes(outer));
  const isHandler = (node: Node): boolean => handlersOf(source).has(node);
  if (owners.some(isHandler)) return false;
  if (between.some(isHandler)) return true;

  // What remains is a helper, or code that fills a table while the module loads.
  const deferred = between.findLast((outer) => !runsInPlace(outer));
  const [owner] = owners;
  if (!deferred || !owner) return deferred !== undefined;
  return isReturned(deferred) && callersOf(source, owner).some(runsAtLoad);
}

function runsAtLoad(node: Node): boolean {
  return functionsAround(node).every(runsInPlace);
}

function runsInPlace(node: Node): boolean {
  const parent = parentOf(node);
  if (parent?.type !== "CallExpression") return false;
  const callee = unwrap(parent.callee);
  return callee === node || CALLS_BACK_AT_ONCE.test(keyOf(callee) ?? "");
}

function isReturned(node: Node): boolean {
  const parent = parentOf(node);
  if (parent?.type === "Property" || parent?.type === "ObjectExpression") return isReturned(parent);
  return parent?.type === "ReturnStatement" || parent?.type === "ArrowFunctionExpression";
}

function callersOf(source: SourceCode, node: Node): Node[] {
  if (runsInPlace(node)) return [node];
  const parent = parentOf(node);
  const [name] = source.getDeclaredVariables(parent?.type === "VariableDeclarator" ? parent : node);
  const uses = name?.references.map((reference) => reference.identifier as Node) ?? [];
  return uses.filter((use) => parentOf(use)?.type === "CallExpression");
}
