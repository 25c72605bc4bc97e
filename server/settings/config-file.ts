import { printParseErrorCode, visit } from "jsonc-parser";
import { MetaroomError, quote } from "../../shared/errors.ts";
import {
  ConfigError,
  quotePath,
  type ConfigPath,
  type ConfigProblem,
} from "../runtime/support/config-problems.ts";
import { MAX_CONFIG_DEPTH } from "../runtime/support/config-run.ts";
import { readText } from "./read-text.ts";

const NUMBER = "a number is malformed. Write it like 1500 or 0.5.";
const PROBLEMS: Partial<Record<ReturnType<typeof printParseErrorCode>, string>> = {
  InvalidSymbol:
    'this is not JSON. Put names and text in straight double quotes ("), write numbers like 0.5 and true, false and null in lower case, and use plain spaces.',
  InvalidNumberFormat: NUMBER,
  UnexpectedEndOfNumber: NUMBER,
  PropertyNameExpected: "a name in double quotes is missing. Add it, or remove the comma before this place.",
  ValueExpected: "a value is missing. Add it, or remove the comma before this place.",
  ColonExpected: "a colon is missing. Add one after the name.",
  CommaExpected: "a comma is missing. Add one after the previous value.",
  CloseBraceExpected: "an object is not closed. Add a }.",
  CloseBracketExpected: "an array is not closed. Add a ].",
  EndOfFileExpected: "there is text after the end of the config. Remove it, or check the brackets above.",
  InvalidCommentToken: "JSON has no comments. Remove this one.",
  UnexpectedEndOfString: 'a string is not closed. End it with " on the same line.',
  InvalidCharacter: "a string holds a control character. Write a tab as \\t.",
};
const BAD_ESCAPE = "a string has a wrong escape. Write a backslash as \\\\.";

/** The second use of a name in one object. */
export interface Repeat {
  readonly path: ConfigPath;
  readonly line: number;
  readonly column: number;
}

export function repeatedField({ path, line }: Repeat): ConfigProblem {
  const message = `${quotePath(path)} is given twice, the second time in line ${line}. Remove one.`;
  return { path, kind: "invalid", message };
}

/**
 * Reads a game's JSON config. A mistake throws BAD_CONFIG with file, line, column and remedy. If names are given twice,
 * the error also has what `check` finds, so that one attempt shows all there is to mend.
 */
export function readConfigFile(
  path: string,
  check: (values: unknown) => readonly ConfigProblem[] = () => [],
): unknown {
  const text = readText(path);
  if (!text.trim()) throw new MetaroomError("BAD_CONFIG", `${path}:1: the file is empty. Write at least {}.`);
  const { values, repeated } = parseConfigText(text, path);
  const [first] = repeated;
  if (!first) return values;
  const problems = [...repeated.map(repeatedField), ...check(values)];
  if (problems.length > 1) throw new ConfigError(path, problems);
  const place = `${path}:${first.line}:${first.column}: near ${quotePath(first.path)}`;
  throw new MetaroomError("BAD_CONFIG", `${place}, the same name is given twice. Remove one.`);
}

/** JSON.parse names no line, lets the last of two equal names win, and turns 1e999 into Infinity. */
export function parseConfigText(text: string, source: string): { values: unknown; repeated: Repeat[] } {
  const open: Set<string>[] = [];
  const repeated: Repeat[] = [];
  let field: string | undefined;

  const fail = (line: number, column: number, problem: string): never => {
    const near = field === undefined ? "" : `near ${quote(field)}, `;
    throw new MetaroomError("BAD_CONFIG", `${source}:${line + 1}:${column + 1}: ${near}${problem}`);
  };
  const enter = (_offset: number, _length: number, line: number, column: number): void => {
    if (open.push(new Set()) > MAX_CONFIG_DEPTH) {
      fail(line, column, `values are nested more than ${MAX_CONFIG_DEPTH} deep. Flatten them.`);
    }
  };
  const leave = (): void => void open.pop();

  visit(
    text,
    {
      onObjectBegin: enter,
      onArrayBegin: enter,
      onObjectEnd: leave,
      onArrayEnd: leave,
      onObjectProperty(name, _offset, _length, line, column, pathOfObject) {
        field = name;
        if (open.at(-1)?.has(name))
          repeated.push({ path: [...pathOfObject(), name], line: line + 1, column: column + 1 });
        open.at(-1)?.add(name);
      },
      onLiteralValue(value: unknown, _offset, _length, line, column) {
        if (value === Infinity || value === -Infinity) fail(line, column, "a number is too large. Lower it.");
      },
      onError(code, _offset, _length, line, column) {
        fail(line, column, PROBLEMS[printParseErrorCode(code)] ?? BAD_ESCAPE);
      },
    },
    { disallowComments: true },
  );
  return { values: JSON.parse(text), repeated };
}
