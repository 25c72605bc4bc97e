/** What can be wrong with a config, and how that is told. */
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { MetaroomError } from "../../../shared/errors.ts";

/** Keys from the config's root. A number is an array index. */
export type ConfigPath = readonly (string | number)[];

export interface ConfigProblem {
  /** Empty if the problem is with the config as a whole. */
  readonly path: ConfigPath;
  /** `"unknown"`: the schema has no such field. `"invalid"`: the value is wrong or missing. */
  readonly kind: "unknown" | "invalid";
  /** Whole sentences that name the field. */
  readonly message: string;
  /** The field that an unknown one was probably meant to be. */
  readonly suggestion?: string;
}

const MOST = { inMessage: 100, inList: 1000, keyLength: 60, textLength: 300 };

/** As in `"items.0.price"`, with the quotes. */
export function quotePath(path: ConfigPath): string {
  const shorten = (key: string): string =>
    key.length > MOST.keyLength ? `${key.slice(0, MOST.keyLength)}…` : key;
  return JSON.stringify(path.map((key) => shorten(String(key))).join("."));
}

export function unknownField(path: ConfigPath, suggestion: string | undefined): ConfigProblem {
  const remedy =
    suggestion === undefined ? "Check its spelling." : `Did you mean ${quotePath([suggestion])}?`;
  const message = `the schema has no field ${quotePath(path)}. ${remedy}`;
  return { path, kind: "unknown", message, ...(suggestion !== undefined && { suggestion }) };
}

export function invalidField(path: ConfigPath, problem: string): ConfigProblem {
  // A library may repeat the value, with its line breaks and a terminal's escapes.
  const text = problem.slice(0, MOST.textLength).replace(/\p{Cc}+/gu, " ");
  const message = path.length > 0 ? `${quotePath(path)}: ${text}. Correct that field.` : `${text}.`;
  return { path, kind: "invalid", message };
}

/** What libraries add to an issue: Zod the `keys` that it does not know and a union's `errors`, Valibot `issues`. */
interface Issue extends StandardSchemaV1.Issue {
  readonly keys?: unknown;
  readonly errors?: unknown;
  readonly issues?: unknown;
}

function pathOf({ path = [] }: Issue): ConfigPath {
  return Array.from(path, (step) => (typeof step === "object" ? step.key : step)).map((key) =>
    typeof key === "number" ? key : String(key),
  );
}

/** Why each member of a union refused a value, but for the members of quite another type. */
function refusalsOf({ errors, issues }: Issue): Issue[][] {
  const members: unknown[] = Array.isArray(errors) ? errors : Array.isArray(issues) ? issues : [];
  return members
    .map((member) => [member].flat() as Issue[])
    .filter((member) => member.some((issue) => issue.path?.length || issue.keys));
}

export function problemsOfIssues(issues: readonly Issue[], base: ConfigPath = []): ConfigProblem[] {
  return issues.flatMap((issue) => {
    const path = [...base, ...pathOf(issue)];
    if (Array.isArray(issue.keys)) return issue.keys.map((key) => unknownField([...path, key], undefined));
    const [closest, ...others] = refusalsOf(issue).sort((a, b) => a.length - b.length);
    if (!closest) return invalidField(path, issue.message);
    if (others[0]?.length !== closest.length) return problemsOfIssues(closest, path);
    const reasons = [closest, ...others].flat().map((each) => `${quotePath(pathOf(each))}: ${each.message}`);
    return invalidField(path, `it fits none of its forms (${reasons.join("; ")})`);
  });
}

export function describeProblems(source: string, problems: readonly ConfigProblem[]): string {
  if (problems.length === 1) return `${source}: ${problems[0]!.message}`;
  const lines = problems.slice(0, MOST.inMessage).map(({ message }) => `- ${message}`);
  if (problems.length > lines.length) lines.push(`- and ${problems.length - lines.length} more.`);
  return [`${source}: ${problems.length} fields are wrong.`, ...lines].join("\n");
}

/** As many as an answer of the admin API holds. */
export function listed(problems: readonly ConfigProblem[]): readonly ConfigProblem[] {
  return problems.slice(0, MOST.inList);
}

export class ConfigError extends MetaroomError {
  readonly #problems: readonly ConfigProblem[];

  constructor(source: string, problems: readonly ConfigProblem[], code = "BAD_CONFIG") {
    super(code, describeProblems(source, problems));
    this.#problems = problems;
  }

  get problems(): readonly ConfigProblem[] {
    return this.#problems;
  }
}
