import type { SourceCode } from "eslint";
import type { Node } from "estree";
import { keyOf, parentOf, unwrap, variableOf } from "./syntax.ts";

const GLOBAL_OBJECT = /^(globalThis|window|self|global)\./;

/**
 * Where a value comes from outside this file, however it was renamed or destructured on the way:
 * "Math.random" for a global, "<crypto>.randomInt" for an import. Undefined for the file's own values.
 */
export function originOf(source: SourceCode, start: Node, seen = new Set<Node>()): string | undefined {
  const node = unwrap(start);
  if (seen.has(node)) return undefined;
  seen.add(node);
  if (node.type === "MemberExpression") return member(originOf(source, node.object, seen), node);
  if (node.type !== "Identifier") return undefined;

  const variable = variableOf(source, node);
  if (!variable) return node.name;
  const [definition] = variable.defs;
  if (definition?.type !== "ImportBinding")
    return definition && originOfBinding(source, definition.name, seen);
  if (definition.parent.type !== "ImportDeclaration") return undefined;
  const from = `<${String(definition.parent.source.value).replace(/^node:/, "")}>`;
  const { node: specifier } = definition;
  const isNamed = specifier.type === "ImportSpecifier" && specifier.imported.type === "Identifier";
  return isNamed && "name" in specifier.imported ? `${from}.${specifier.imported.name}` : from;
}

/** The origin of what a name or pattern receives where it is declared. */
export function originOfBinding(
  source: SourceCode,
  target: Node,
  seen = new Set<Node>(),
): string | undefined {
  const parent = parentOf(target);
  switch (parent?.type) {
    case "VariableDeclarator":
      return parent.init ? originOf(source, parent.init, seen) : undefined;
    case "AssignmentExpression":
      return originOf(source, parent.right, seen);
    case "AssignmentPattern":
      return originOfBinding(source, parent, seen) ?? originOf(source, parent.right, seen);
    case "Property":
      return member(originOfBinding(source, parentOf(parent) ?? parent, seen), parent);
    default:
      return undefined;
  }
}

function member(origin: string | undefined, node: Node): string | undefined {
  const key = keyOf(node);
  return origin && key ? `${origin}.${key}`.replace(GLOBAL_OBJECT, "") : undefined;
}
