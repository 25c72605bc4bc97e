import assert from "node:assert/strict";

/** Like `assert.deepEqual` for JSON, except that an object in `actual` may have gained fields. */
export function assertIncludes(actual, expected, path: string): void {
  if (typeof expected !== "object" || expected === null)
    return assert.equal(
      actual,
      expected,
      `${path} was ${JSON.stringify(expected)}, and is ${JSON.stringify(actual)}.`,
    );
  assert.ok(typeof actual === "object" && actual !== null, `${path} is missing.`);
  if (Array.isArray(expected)) assertIncludes(actual.length, expected.length, `${path}.length`);
  for (const [key, value] of Object.entries(expected)) assertIncludes(actual[key], value, `${path}.${key}`);
}
