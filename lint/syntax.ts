import type { Scope, SourceCode } from "eslint";
import type { Function as FunctionNode, Node } from "estree";

const WRAPPERS = /^(ChainExpression|TS(As|Satisfies|NonNull|Instantiation)Expression|TSTypeAssertion)$/;

/** The expression inside type assertions and optional chains. */
export function unwrap(node: Node): Node {
  return WRAPPERS.test(node.type) && "expression" in node ? unwrap(node.expression as Node) : node;
}

export function parentOf(node: Node): Node | undefined {
  const parent = (node as { parent?: Node | null }).parent ?? undefined;
  return parent && WRAPPERS.test(parent.type) ? parentOf(parent) : parent;
}

export function isFunction(node: Node): node is FunctionNode {
  return /^(FunctionDeclaration|(Arrow)?FunctionExpression)$/.test(node.type);
}

/** The functions that `node` is in, itself included, innermost first. */
export function functionsAround(node: Node | undefined): FunctionNode[] {
  const found: FunctionNode[] = [];
  for (let at = node; at; at = parentOf(at)) if (isFunction(at)) found.push(at);
  return found;
}

/** The name of a property or member, if the source spells it out. */
export function keyOf(node: Node): string | undefined {
  if (node.type !== "Property" && node.type !== "MemberExpression") return undefined;
  const key = node.type === "Property" ? node.key : node.property;
  return key.type === "Identifier" && !node.computed ? key.name : textOf(key);
}

export function textOf(node: Node): string | undefined {
  if (node.type === "Literal") return typeof node.value === "string" ? node.value : undefined;
  const isPlain = node.type === "TemplateLiteral" && node.expressions.length === 0;
  return isPlain ? node.quasis[0]?.value.raw : undefined;
}

/** The variable that an identifier names; undefined for a global. */
export function variableOf(source: SourceCode, node: Node): Scope.Variable | undefined {
  if (node.type !== "Identifier") return undefined;
  for (let scope: Scope.Scope | null = source.getScope(node); scope; scope = scope.upper) {
    const variable = scope.set.get(node.name);
    if (variable) return variable.defs.length > 0 ? variable : undefined;
  }
  return undefined;
}

export function isReassigned(variable: Scope.Variable): boolean {
  return variable.references.some((reference) => reference.isWrite() && !reference.init);
}

/** What an expression stands for, following this file's constants, functions and object literals. */
export function valueOf(source: SourceCode, start: Node, seen = new Set<Node>()): Node {
  const node = unwrap(start);
  if (seen.has(node)) return node;
  seen.add(node);
  if (node.type === "MemberExpression") {
    const object = valueOf(source, node.object, seen);
    const key = keyOf(node);
    const found =
      object.type === "ObjectExpression" && object.properties.find((p) => key && keyOf(p) === key);
    return found && found.type === "Property" ? valueOf(source, found.value, seen) : node;
  }
  const variable = variableOf(source, node);
  if (!variable || isReassigned(variable)) return node;
  // Overloads come before the function itself.
  const definition = variable.defs.findLast(({ type }) => type === "FunctionName" || type === "Variable");
  if (definition?.type === "FunctionName") return definition.node;
  const declarator = definition?.type === "Variable" ? definition.node : undefined;
  return declarator?.init && declarator.id.type === "Identifier"
    ? valueOf(source, declarator.init, seen)
    : node;
}
