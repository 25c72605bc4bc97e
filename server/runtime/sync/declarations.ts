/** Compares a client's declaration of a state with the server's, and describes the server's to a client that differs. */
import type { Shape } from "../../../shared/state/shape.ts";
import { describeWire, type WireShape } from "../../../shared/state/wire-schema.ts";
import { badMessage } from "./client-messages.ts";

/** A primitive is the name of its codec. */
type Declared =
  | string
  | { readonly kind: "array" | "map"; readonly of: Declared }
  | { readonly kind: "struct"; readonly fields: ReadonlyMap<string, Declared> };

/** The first field of each kind of difference, as in `bag.level`. The order of fields makes none. */
export interface Differences {
  retyped?: string;
  onlyClient?: string;
  onlyServer?: string;
}

const MOST_DEPTH = 100;

/** Reads what `describeWire` wrote. The text comes from a client, so it may be anything. */
function parse(text: string): Declared {
  const tokens = text.match(/[{}<>:,]|[^{}<>:,]+/g) ?? [];
  let at = 0;
  const fail = (): never => {
    throw badMessage('"fields" does not describe a state');
  };
  const skip = (token: string): boolean => tokens[at] === token && ++at > 0;
  const word = (): string => (/^[^{}<>:,]/.test(tokens[at] ?? "") ? tokens[at++]! : fail());
  const read = (depth: number): Declared => {
    if (depth > MOST_DEPTH) fail();
    if (skip("{")) {
      const fields = new Map<string, Declared>();
      while (!skip("}")) {
        if (fields.size > 0 && !skip(",")) fail();
        fields.set(word(), skip(":") ? read(depth + 1) : fail());
      }
      return { kind: "struct", fields };
    }
    const kind = word();
    if (kind !== "array" && kind !== "map") return kind;
    const of = skip("<") ? read(depth + 1) : fail();
    return skip(">") ? { kind, of } : fail();
  };
  const root = read(0);
  return at === tokens.length && typeof root === "object" && root.kind === "struct" ? root : fail();
}

/** `fields` is `describeWire` of the client's shape. */
export function compareDeclarations(fields: string, shape: Shape): Differences {
  const found: Differences = {};
  const visit = (theirs: Declared, ours: Shape, path: readonly string[]): void => {
    if (typeof theirs === "string") {
      if (ours.kind !== "primitive" || describeWire(ours) !== theirs) found.retyped ??= path.join(".");
    } else if (theirs.kind === "struct" && ours.kind === "struct") {
      for (const [name, declared] of theirs.fields) {
        const field = ours.byName.get(name);
        if (field) visit(declared, field.shape, [...path, name]);
        else found.onlyClient ??= [...path, name].join(".");
      }
      for (const { name } of ours.fields)
        if (!theirs.fields.has(name)) found.onlyServer ??= [...path, name].join(".");
    } else if ("of" in theirs && "of" in ours && theirs.kind === ours.kind) {
      visit(theirs.of, ours.of, path);
    } else {
      found.retyped ??= path.join(".");
    }
  };
  visit(parse(fields), shape, []);
  return found;
}

/** What a client needs of a shape to decode its deltas. It holds no default, since that of a hidden field is hidden too. */
export function wireShapeOf(shape: Shape): WireShape {
  if (shape.kind === "primitive") return { kind: shape.kind, type: shape.type };
  if (shape.kind !== "struct") return { kind: shape.kind, of: wireShapeOf(shape.of) };
  const fields = shape.fields.map((field) => ({ name: field.name, shape: wireShapeOf(field.shape) }));
  return { kind: shape.kind, name: shape.name, fields };
}
