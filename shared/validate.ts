import type { StandardSchemaV1 } from "@standard-schema/spec";
import { quote } from "./errors.ts";

/** Validates with any Standard Schema. `fail` gets the first problem, with its field. */
export function validate(
  schema: StandardSchemaV1,
  value: unknown,
  fail: (problem: string) => never,
): unknown {
  const outcome = schema["~standard"].validate(value);
  if (outcome instanceof Promise) {
    outcome.catch(() => {});
    return fail("its schema is asynchronous or threw; schemas must answer at once");
  }
  if (!outcome.issues) return outcome.value;
  const { path = [], message } = outcome.issues[0] ?? { message: "invalid" };
  const field = path.map((step) => String(typeof step === "object" ? step.key : step)).join(".");
  return fail(`${field && `${quote(field)}: `}${message.slice(0, 300)}`);
}
