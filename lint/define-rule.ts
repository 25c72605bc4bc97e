import type { Rule, SourceCode } from "eslint";
import type { Node } from "estree";
import { handlersOf } from "./handlers.ts";
import { originOf, originOfBinding } from "./origin.ts";
import { functionsAround, keyOf, parentOf, valueOf, variableOf } from "./syntax.ts";

/** Reports a node if it is part of the game's rules. The message shows `name`, or the node's text. */
export type Report = (node: Node, messageId: string, name?: string) => void;

interface Definition {
  readonly description: string;
  readonly messages: Record<string, string>;
  /** For a message, the globals and imports that earn it, as `originOf` writes them. */
  readonly origins?: Record<string, RegExp>;
  /** For a message, the names of built-in methods that earn it. */
  readonly methods?: Record<string, RegExp>;
  readonly listen?: (source: SourceCode, report: Report) => Rule.RuleListener;
}

/** A lint rule that looks at handlers, or at the whole file where the `metaroom.wholeFile` setting says so. */
export function defineRule(definition: Definition): Rule.RuleModule {
  const { description, messages, origins = {}, methods = {}, listen } = definition;
  return {
    meta: { type: "problem", docs: { description }, schema: [], messages },
    create(context) {
      const source = context.sourceCode;
      const { wholeFile } = (context.settings.metaroom ?? {}) as { wholeFile?: boolean };
      const covers = (node: Node): boolean =>
        wholeFile === true || functionsAround(node).some((outer) => handlersOf(source).has(outer));
      const report: Report = (node, messageId, name = source.getText(node)) => {
        if (covers(node)) context.report({ node, messageId, data: { name } });
      };
      const check = (node: Node, name: string | undefined, banned: Record<string, RegExp>): void => {
        const messageId = name && Object.keys(banned).find((id) => banned[id]?.test(name));
        if (messageId) report(node, messageId, name.replace(/[<>]/g, ""));
      };

      return {
        Program() {
          for (const reference of source.scopeManager.scopes.flatMap((scope) => scope.references)) {
            const node = reference.identifier as Node;
            if (!reference.isRead() || isInType(node)) continue;
            // An alias that the rules declare themselves is reported once, there.
            const [alias] = variableOf(source, node)?.defs ?? [];
            if (alias && alias.type !== "ImportBinding" && covers(alias.name)) continue;
            check(node, originOf(source, node), origins);
          }
        },
        MemberExpression(node) {
          check(node, originOf(source, node), origins);
          if (mayBeBuiltIn(source, node.object)) check(node.property, keyOf(node), methods);
        },
        ObjectPattern(node) {
          for (const property of node.properties) {
            if (property.type === "Property")
              check(property, originOfBinding(source, property.value), origins);
          }
        },
        ...listen?.(source, report),
      };
    },
  };
}

function isInType(node: Node): boolean {
  return /^TS(Type(Reference|Query)|QualifiedName|InterfaceHeritage)$/.test(parentOf(node)?.type ?? "");
}

/** False for a module, an object literal or an instance of a local class: their methods are the game's. */
export function mayBeBuiltIn(source: SourceCode, object: Node): boolean {
  const value = valueOf(source, object);
  if (value.type === "NewExpression") {
    const [definition] = variableOf(source, value.callee)?.defs ?? [];
    return definition?.type !== "ClassName";
  }
  const [definition] = variableOf(source, value)?.defs ?? [];
  const isModule =
    definition?.type === "ImportBinding" && definition.node.type === "ImportNamespaceSpecifier";
  return !isModule && value.type !== "ObjectExpression" && value.type !== "ThisExpression";
}
