import { existsSync } from "node:fs";
import { parseEnv } from "node:util";
import { messageOf, MetaroomError } from "../../shared/errors.ts";
import { readText } from "./read-text.ts";

/** A variable's value, and where it was set, for messages. */
export interface Variable {
  readonly value: string;
  readonly place: string;
  /** The quotation mark around it in `.env`, or "" for none. A variable from elsewhere has no `quote`. */
  readonly quote?: string;
}

const ASSIGNMENT = /^\s*(?:export\s+)?([A-Za-z_][\w.-]*)\s*=(.*)$/s;
const BLANK_OR_COMMENT = /^\s*(#.*)?$/s;

/**
 * The variables of a `.env` file; none if there is no such file. Node's parser skips or merges what it
 * cannot read, so it is handed one checked value at a time. No message quotes a line: it may be a secret.
 */
export function readEnvFile(path: string): Map<string, Variable> {
  const variables = new Map<string, Variable>();
  const lines = readLines(path);
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index] ?? "";
    if (BLANK_OR_COMMENT.test(line)) continue;
    const place = `${path}:${index + 1}`;
    const [, name, rest = ""] = ASSIGNMENT.exec(line) ?? [];
    if (!name) {
      throw mistake(place, "this line cannot be read. Write NAME=value, or start a comment with #.");
    }
    const [, quote = ""] = /^\s*(["'`])/.exec(rest) ?? [];
    const literal = quote
      ? quoted([rest.trimStart(), ...lines.slice(index + 1)].join("\n"), name, place)
      : bare(rest, name, place);
    index += literal.split("\n").length - 1;
    const { value = "" } = parseEnv(`value=${literal}\n`) as { value?: string };
    variables.set(name, { value, place, quote });
  }
  return variables;
}

export function mistake(place: string, problem: string): MetaroomError {
  return new MetaroomError("START_FAILED", `${place}: ${problem}`);
}

function readLines(path: string): string[] {
  try {
    return existsSync(path) ? readText(path).split("\n") : [];
  } catch (cause) {
    throw new MetaroomError("START_FAILED", messageOf(cause), { cause });
  }
}

/** The value in quotes that `text` starts with. It may span lines. */
function quoted(text: string, name: string, place: string): string {
  const mark = text.charAt(0);
  const end = text.indexOf(mark, 1) + 1;
  if (end > 0 && BLANK_OR_COMMENT.test(text.slice(end).split("\n", 1)[0] ?? "")) return text.slice(0, end);
  throw mistake(
    place,
    `the quotes of ${name} do not match. End the value with ${mark}; if it contains one, use another kind of quote.`,
  );
}

function bare(text: string, name: string, place: string): string {
  const value = text.replace(/\s#.*/s, "").trim();
  // Node would cut a password short here, and a shell would not.
  if (value.includes("#")) {
    throw mistake(place, `${name} contains a #. Put the value in quotes, or a space before the comment.`);
  }
  if (/^[“”„‘’«]/.test(value)) {
    throw mistake(place, `${name} is in typographic quotes. Use straight ones (").`);
  }
  return value;
}
