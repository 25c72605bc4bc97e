/** What a config's JSON Schema declares at one place of the config. */
import { isRecord } from "../../../shared/value.ts";

type Node = Record<string, unknown>;

const COMBINERS = ["anyOf", "oneOf", "allOf"];
const CONSTRAINTS = ["type", "const", "enum", "not", "properties"];

export class Declared {
  readonly #root: Node | undefined;
  /** Each form that a value here may have. None if nothing is known of this place. */
  readonly #forms: Node[] = [];
  readonly #children = new Map<string | number, Declared>();
  /** The fields of all forms. */
  readonly names: ReadonlySet<string>;
  /** Some form takes any field. */
  readonly isOpen: boolean;
  /** Every form lists its fields. */
  readonly isClosed: boolean;
  /** It may be one of several objects. */
  readonly isUnion: boolean;
  readonly takesAnything: boolean;

  constructor(root: Node | undefined, nodes: readonly unknown[] = [root]) {
    this.#root = root;
    const seen = new Set<unknown>();
    for (const node of nodes) this.#add(node, seen);
    const objects = this.#forms.filter((form) => form.type === "object" || form.properties);
    this.names = new Set(objects.flatMap((form) => Object.keys(form.properties ?? {})));
    this.takesAnything = this.#forms.some((form) => !CONSTRAINTS.some((keyword) => keyword in form));
    this.isOpen =
      this.takesAnything || objects.some((form) => form.additionalProperties || form.patternProperties);
    this.isClosed = !this.isOpen && objects.length > 0 && objects.every((form) => form.properties);
    this.isUnion = objects.length > 1;
  }

  at(key: string | number): Declared {
    const inside = (form: Node): unknown[] => {
      if (!CONSTRAINTS.some((keyword) => keyword in form)) return [true];
      if (typeof key === "number") return [(form.prefixItems as unknown[] | undefined)?.[key] ?? form.items];
      if (isRecord(form.properties) && Object.hasOwn(form.properties, key)) return [form.properties[key]];
      return [form.additionalProperties, ...Object.values(form.patternProperties ?? {})];
    };
    // The items of a list, and the values of a record, share one answer.
    const isOwn =
      typeof key === "number" ? this.#forms.some((form) => form.prefixItems) : this.names.has(key);
    const slot = isOwn ? key : typeof key === "number" ? -1 : -2;
    if (!this.#children.has(slot))
      this.#children.set(slot, new Declared(this.#root, this.#forms.flatMap(inside)));
    return this.#children.get(slot)!;
  }

  #add(node: unknown, seen: Set<unknown>): void {
    if (node === true) this.#forms.push({});
    if (!isRecord(node) || seen.has(node)) return;
    seen.add(node);
    const parts = COMBINERS.flatMap((keyword) => node[keyword] ?? []);
    if (typeof node.$ref === "string") parts.push(this.#resolve(node.$ref) ?? true);
    if (parts.length === 0 || node.properties || node.items) this.#forms.push(node);
    for (const part of parts) this.#add(part, seen);
  }

  #resolve(reference: string): Node | undefined {
    const [base, ...steps] = reference.split("/");
    let node: unknown = base === "#" ? this.#root : undefined;
    for (const step of steps)
      node = isRecord(node) ? node[step.replaceAll("~1", "/").replaceAll("~0", "~")] : undefined;
    return isRecord(node) ? node : undefined;
  }
}
