import type { Function as FunctionNode } from "estree";
import { defineRule } from "./define-rule.ts";
import { handlersOf } from "./handlers.ts";
import { keyOf, unwrap } from "./syntax.ts";

export const noAsync = defineRule({
  description: "Disallow asynchronous work in rules",
  messages: {
    async:
      "{{name}} goes on after the command has ended, and rules are synchronous. Move the waiting into one of the game's services.",
  },
  origins: { async: /^(Promise|fetch|queueMicrotask|<?process>?\.nextTick)$/ },
  listen(source, report) {
    const check = (node: FunctionNode): void => {
      if (node.async) report(node, "async", "An async function");
      else if (node.generator && handlersOf(source).has(node)) report(node, "async", "A generator");
    };
    return {
      FunctionDeclaration: check,
      FunctionExpression: check,
      ArrowFunctionExpression: check,
      CallExpression(node) {
        if (keyOf(unwrap(node.callee)) === "then") report(node, "async", "then()");
      },
    };
  },
});
