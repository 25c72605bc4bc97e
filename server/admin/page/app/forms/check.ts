/** Finds what is plainly wrong in a form before it is sent. The server's schema has the last word. */
import { branchesOf, canShow, childOf, declaredOf, kindOf, own, Typed, type Schema } from "./schema.ts";

export type FieldPath = readonly (string | number)[];

export interface FieldProblem {
  readonly path: FieldPath;
  readonly message: string;
  /** The message names the field already. */
  readonly isWhole?: boolean;
}

interface Bound {
  readonly words: string;
  holds(value: number): boolean;
}

const BOUNDS = {
  minimum: ["at least", (value, bound) => value >= bound],
  exclusiveMinimum: ["more than", (value, bound) => value > bound],
  maximum: ["at most", (value, bound) => value <= bound],
  exclusiveMaximum: ["less than", (value, bound) => value < bound],
} satisfies Record<string, [string, (value: number, bound: number) => boolean]>;

/** The limits on a number, on the length of a text, or on the number of items. */
export function boundsOf(schema: Schema): Bound[] {
  const kind = kindOf(schema);
  const [limits, unit]: [Schema, string] =
    kind === "string"
      ? [{ minimum: schema.minLength, maximum: schema.maxLength }, "character"]
      : kind === "array"
        ? [{ minimum: schema.minItems, maximum: schema.maxItems }, "item"]
        : [schema, ""];
  return Object.entries(BOUNDS).flatMap(([name, [words, holds]]) => {
    const bound = limits[name as keyof typeof BOUNDS];
    // Libraries give every whole number the limits of JavaScript, which tell an operator nothing.
    if (bound === undefined || Math.abs(bound) >= Number.MAX_SAFE_INTEGER) return [];
    const amount = unit ? `${bound} ${unit}${bound === 1 ? "" : "s"}` : bound;
    return [{ words: `${words} ${amount}`, holds: (value: number) => holds(value, bound) }];
  });
}

/** The branch of a union that fits the value best, or -1 if none can show it. */
export function branchFor(schema: Schema, value: unknown): number {
  const faults = branchesOf(schema)!.map((branch) =>
    canShow(branch, value) ? problemsOf(branch, value).length : Infinity,
  );
  const least = Math.min(...faults);
  return least === Infinity ? -1 : faults.indexOf(least);
}

export function problemsOf(schema: Schema, given: unknown, path: FieldPath = []): FieldProblem[] {
  const wrong = (message: string): FieldProblem[] => [{ path, message }];
  const kind = kindOf(schema);
  if (given instanceof Typed && given.value === undefined)
    return wrong(
      given.kind === "number"
        ? "Enter a number, such as 25 or 0.5."
        : "This is not JSON. Put text in double quotes.",
    );
  if (given === undefined)
    return kind === "json" ? [] : wrong(kind === "choice" ? "Choose one." : "Fill this in.");
  // What is edited as JSON is the server's to judge.
  if (kind === "json" || !canShow(schema, given)) return [];
  if (kind === "union") return problemsOf(branchesOf(schema)![branchFor(schema, given)]!, given, path);
  const value = given instanceof Typed ? given.value : given;
  if (kind === "object") {
    const fields = value as Record<string, unknown>;
    return [...new Set([...declaredOf(schema), ...Object.keys(fields)])]
      .filter((key) => Object.hasOwn(fields, key) || schema.required?.includes(key))
      .flatMap((key) => problemsOf(childOf(schema, key), own(fields, key), [...path, key]));
  }
  if (kind === "choice") return [];
  if (schema.type === "integer" && !Number.isInteger(value)) return wrong("Enter a whole number.");
  const size = typeof value === "number" ? value : (value as string | unknown[]).length;
  const broken = boundsOf(schema).find(({ holds }) => !holds(size));
  const within = Array.isArray(value)
    ? value.flatMap((item, index) => problemsOf(childOf(schema, index), item, [...path, index]))
    : [];
  return [
    ...(broken ? wrong(`It must ${kind === "number" ? "be" : "have"} ${broken.words}.`) : []),
    ...within,
  ];
}

export function startsWith(path: FieldPath, start: FieldPath): boolean {
  return start.length <= path.length && start.every((step, index) => `${step}` === `${path[index]}`);
}
