import type { SourceCode } from "eslint";
import type { CallExpression, Node } from "estree";
import { defineRule, mayBeBuiltIn } from "./define-rule.ts";
import { handlersOf } from "./handlers.ts";
import { outlivesCommand } from "./lifetime.ts";
import { originOf } from "./origin.ts";
import { functionsAround, isReassigned, keyOf, parentOf, unwrap, variableOf } from "./syntax.ts";

const MUTATORS =
  /^(push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin|set|add|delete|clear|setTime|setUTC\w+)$/;
const WRITES_FIRST_ARGUMENT =
  /^(Object|Reflect)\.(assign|set|defineProperty|defineProperties|deleteProperty|setPrototypeOf)$/;
/** Methods that hand out a part of their object, not a copy. */
const GETTERS = /^(get|at|find|findLast|values)$/;

export const noOuterWrite = defineRule({
  description: "Disallow writes to values that outlive a command in rules",
  messages: {
    write:
      "`{{name}}` outlives the command: players share it, and a rollback does not restore it. Keep the value in `state` or `transient`, or change a copy.",
  },
  listen(source, report) {
    const check = (write: Node, roots: Node[]): void => {
      const outer = roots.find((root) => isOuter(source, root, write));
      if (outer) report(write, "write", source.getText(outer));
    };
    const assigned = (write: Node, pattern: Node): void => {
      for (const target of targetsOf(pattern)) {
        check(write, target.type === "Identifier" ? [target] : rootsOf(source, target));
      }
    };
    return {
      AssignmentExpression: (node) => assigned(node, node.left),
      UpdateExpression: (node) => assigned(node, node.argument),
      ForInStatement: (node) => assigned(node.left, node.left),
      ForOfStatement: (node) => assigned(node.left, node.left),
      UnaryExpression(node) {
        if (node.operator === "delete") assigned(node, node.argument);
      },
      CallExpression: (node) => check(node, rootsOf(source, mutatedBy(source, node))),
    };
  },
});

function isOuter(source: SourceCode, root: Node, write: Node): boolean {
  if (root.type === "Identifier") return outlivesCommand(source, variableOf(source, root), write);
  // A handler's `this` is the definition.
  const method = functionsAround(root).find((outer) => outer.type !== "ArrowFunctionExpression");
  return method !== undefined && handlersOf(source).has(method);
}

function mutatedBy(source: SourceCode, call: CallExpression): Node | undefined {
  const callee = unwrap(call.callee);
  if (WRITES_FIRST_ARGUMENT.test(originOf(source, callee) ?? "")) return call.arguments[0];
  if (callee.type !== "MemberExpression" || !MUTATORS.test(keyOf(callee) ?? "")) return undefined;
  // `Vector.add(a, b)` is no Set's method.
  if (keyOf(callee) === "add" && call.arguments.length !== 1) return undefined;
  return mayBeBuiltIn(source, callee.object) ? callee.object : undefined;
}

function targetsOf(pattern: Node | null): Node[] {
  const node = pattern && unwrap(pattern);
  switch (node?.type) {
    case "Identifier":
    case "MemberExpression":
      return [node];
    case "ArrayPattern":
      return node.elements.flatMap(targetsOf);
    case "ObjectPattern":
      return node.properties.flatMap(targetsOf);
    case "Property":
      return targetsOf(node.value);
    case "AssignmentPattern":
      return targetsOf(node.left);
    case "RestElement":
      return targetsOf(node.argument);
    default:
      return [];
  }
}

/** The variables that a value is part of: `item` and `SHOP`, for `item.stock` after `const item = SHOP[id]`. */
function rootsOf(source: SourceCode, start: Node | undefined, seen = new Set<Node>()): Node[] {
  const node = start && unwrap(start);
  if (!node || seen.has(node)) return [];
  seen.add(node);
  const follow = (next: Node | undefined): Node[] => rootsOf(source, next, seen);
  switch (node.type) {
    case "ThisExpression":
      return [node];
    case "MemberExpression":
      return follow(node.object);
    case "LogicalExpression":
      return [node.left, node.right].flatMap(follow);
    case "ConditionalExpression":
      return [node.consequent, node.alternate].flatMap(follow);
    case "CallExpression":
      return GETTERS.test(keyOf(unwrap(node.callee)) ?? "") ? followReceiver(node.callee) : [];
    case "Identifier":
      return node.name === "undefined" ? [] : [node, ...follow(aliasedBy(source, node))];
    default:
      return [];
  }

  function followReceiver(callee: Node): Node[] {
    const member = unwrap(callee);
    if (member.type !== "MemberExpression") return [];
    const isOurs = mayBeBuiltIn(source, member.object) && originOf(source, member.object) !== "Object";
    return isOurs ? follow(member.object) : [];
  }
}

/** The expression that a variable holds, or holds a part of, for all its life. */
function aliasedBy(source: SourceCode, name: Node): Node | undefined {
  const variable = variableOf(source, name);
  const [definition] = variable?.defs ?? [];
  if (!variable || definition?.type !== "Variable" || isReassigned(variable)) return undefined;
  if (parentOf(definition.name)?.type === "RestElement") return undefined;
  const loop = parentOf(definition.parent);
  return definition.node.init ?? (loop?.type === "ForOfStatement" ? loop.right : undefined);
}
