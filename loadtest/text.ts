/** What the tools share of the command line: flags in, tables out. */
import { resolve } from "node:path";
import { isParseArgsError } from "../server/cli/parse-args-error.ts";
import { messageOf, quote } from "../shared/errors.ts";

/** A mistake on the command line. */
export class UsageError extends Error {}

/** A flag's number, if the flag was given. */
export function numberFlag(
  name: string,
  text: string | undefined,
  { min, max, whole = false }: { min: number; max: number; whole?: boolean },
): number | undefined {
  if (text === undefined) return undefined;
  if ((whole ? /^\d+$/ : /^\d*\.?\d+$/).test(text) && +text >= min && +text <= max) return +text;
  const kind = whole ? "a whole number" : "a number";
  throw new UsageError(`--${name} must be ${kind} from ${min} to ${max}, and is ${quote(text)}.`);
}

/** A flag's path. npm runs scripts from the package's root, and the user may have been elsewhere. */
export function pathFlag(text: string): string {
  return resolve(process.env.INIT_CWD ?? "", text);
}

/** Runs a tool and exits with its status: 2 after a mistake on the command line. */
export async function runTool(usage: string, tool: () => Promise<number>): Promise<never> {
  let status = 1;
  try {
    status = await tool();
  } catch (error) {
    if (error instanceof UsageError || isParseArgsError(error)) status = 2;
    console.error(status === 2 ? `${messageOf(error)}\n\n${usage}` : error);
  }
  // A pipe takes long output in parts, and an exit would cut it off.
  await new Promise((written) => process.stdout.write("", written));
  process.exit(status);
}

/** Three significant digits, or all the digits of a larger number. */
export function figure(value: number): string {
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value.toLocaleString("en-US", digits);
}

/** A Markdown table with its columns lined up, so that it also reads well in a terminal. */
export function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const widths = header.map((title, column) =>
    Math.max(3, title.length, ...rows.map((row) => row[column]!.length)),
  );
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell, column) => cell.padEnd(widths[column]!)).join(" | ")} |`;
  return [header, widths.map((width) => "-".repeat(width)), ...rows].map(line).join("\n");
}
