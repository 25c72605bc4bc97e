import { printParseErrorCode, visit } from "jsonc-parser";
import { MetaroomError, quote } from "../../shared/errors.ts";
import { readText } from "./read-text.ts";

const MAX_DEPTH = 64;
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

/** Reads a game's JSON config. A mistake throws BAD_CONFIG with file, line, column and remedy. */
export function readConfigFile(path: string): unknown {
  const text = readText(path);
  if (!text.trim()) throw new MetaroomError("BAD_CONFIG", `${path}:1: the file is empty. Write at least {}.`);
  check(text, path);
  return JSON.parse(text);
}

/** JSON.parse names no line, lets the last of two equal names win, and turns 1e999 into Infinity. */
function check(text: string, path: string): void {
  const open: Set<string>[] = [];
  let field: string | undefined;

  const fail = (line: number, column: number, problem: string): never => {
    const near = field === undefined ? "" : `near ${quote(field)}, `;
    throw new MetaroomError("BAD_CONFIG", `${path}:${line + 1}:${column + 1}: ${near}${problem}`);
  };
  const enter = (_offset: number, _length: number, line: number, column: number): void => {
    if (open.push(new Set()) > MAX_DEPTH) {
      fail(line, column, `values are nested more than ${MAX_DEPTH} deep. Flatten them.`);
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
      onObjectProperty(name, _offset, _length, line, column) {
        field = name;
        if (open.at(-1)?.has(name)) fail(line, column, "the same name is given twice. Remove one.");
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
}
