import type { SourceCode } from "eslint";
import type { CallExpression, Node } from "estree";
import { originOf } from "./origin.ts";
import { isFunction, keyOf, unwrap, valueOf, variableOf } from "./syntax.ts";

/** A game may pass our exports on through a file of its own. */
const ENTRY_POINT = /^<(?:metaroom|metaroom\/.*|\..*)>\.(defineEntity|implement)$/;
const HOOKS = /^(init|on[A-Z]\w*|access|timers|triggers)$/;

const cache = new WeakMap<SourceCode, Set<Node>>();

/** The functions of a file that the engine runs as rules. */
export function handlersOf(source: SourceCode): ReadonlySet<Node> {
  const handlers = cache.get(source) ?? findHandlers(source);
  cache.set(source, handlers);
  return handlers;
}

function findHandlers(source: SourceCode): Set<Node> {
  const handlers = new Set<Node>();
  const builders = new Set<Node>();
  const seen = new Set<Node>();

  /** Takes the functions in a value: itself, those in an object, or those handed to a wrapper. */
  const collect = (start: Node): void => {
    const node = valueOf(source, start);
    if (seen.has(node)) return;
    seen.add(node);
    if (isFunction(node)) handlers.add(node);
    else if (node.type === "CallExpression") node.arguments.forEach(collect);
    else if (node.type === "ConditionalExpression") [node.consequent, node.alternate].forEach(collect);
    else for (const [, value] of entriesOf(source, node)) collect(value);
  };

  const calls = callsIn(source, source.ast);
  for (const call of calls) {
    const name = ENTRY_POINT.exec(originOf(source, call.callee) ?? "")?.[1];
    const definition = call.arguments[name ? 1 : 0];
    if (name === "implement" && definition) collect(definition);
    if (name !== "defineEntity" && !isExtension(source, call)) continue;
    for (const [key, value] of entriesOf(source, definition)) {
      if (key === "commands" || key === "queries") builders.add(valueOf(source, value));
      else if (HOOKS.test(key)) collect(value);
    }
  }

  for (const call of calls) {
    const variable = variableOf(source, unwrap(call.callee));
    const [definition] = variable?.defs ?? [];
    if (!variable || definition?.type !== "Parameter") continue;
    const entries = entriesOf(source, call.arguments[0]);
    // A builder that another file hands to the entity is known by its parameter's name.
    const looksLikeOne = /^(command|query)$/.test(variable.name) && entries.some(([key]) => key === "run");
    if (!builders.has(definition.node) && !looksLikeOne) continue;
    for (const [key, value] of entries) if (key !== "args") collect(value);
  }
  return handlers;
}

/** `entity.extend({})`, as opposed to the `extend` of a global or of another package. */
function isExtension(source: SourceCode, call: CallExpression): boolean {
  const callee = unwrap(call.callee);
  return keyOf(callee) === "extend" && (originOf(source, callee)?.startsWith("<.") ?? true);
}

function entriesOf(source: SourceCode, start: Node | undefined, seen = new Set<Node>()): [string, Node][] {
  const node = start && valueOf(source, start);
  if (node?.type !== "ObjectExpression" || seen.has(node)) return [];
  seen.add(node);
  return node.properties.flatMap((property): [string, Node][] =>
    property.type === "Property"
      ? [[keyOf(property) ?? "", property.value]]
      : entriesOf(source, property.argument, seen),
  );
}

function callsIn(source: SourceCode, root: Node): CallExpression[] {
  const calls: CallExpression[] = [];
  const nodes = [root];
  for (const node of nodes) {
    if (node.type === "CallExpression") calls.push(node);
    for (const key of source.visitorKeys[node.type] ?? []) {
      const children = [Reflect.get(node, key) as Node | null | (Node | null)[]].flat();
      for (const child of children) if (child) nodes.push(child);
    }
  }
  return calls;
}
