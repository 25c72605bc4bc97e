import type { Node } from "estree";
import { defineRule } from "./define-rule.ts";

export const noInexactMath = defineRule({
  description: "Disallow maths whose last digits depend on the JavaScript engine in rules",
  messages: {
    inexact:
      '{{name}} may round differently in each JavaScript engine. Use + - * /, Math.sqrt or a table of values, or give the command `mode: "server"` and disable this line.',
  },
  origins: { inexact: /^Math\.(a?(sin|cos|tan)h?|atan2|pow|exp|expm1|log(1p|2|10)?|cbrt|hypot)$/ },
  listen(_source, report) {
    const check = (node: Node & { operator: string; left: Node; right: Node }): void => {
      if (node.operator.startsWith("**") && !isExact(node.left, node.right)) report(node, "inexact", "**");
    };
    return { BinaryExpression: check, AssignmentExpression: check };
  },
});

function isExact(left: Node, right: Node): boolean {
  const [base, exponent] = [left, right].map((node) => (node.type === "Literal" ? node.value : undefined));
  if (typeof base === "bigint" || typeof exponent === "bigint") return true;
  if (!Number.isInteger(base) || !Number.isInteger(exponent)) return false;
  return base === 2 || Number.isSafeInteger(Number(base) ** Number(exponent));
}
