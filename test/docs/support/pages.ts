import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../support/process.ts";

/** A file of the repository, by its path from the root. */
export const read = (path: string): string => readFileSync(join(ROOT, path), "utf8");

/** A page without its code blocks, in which a `#` starts no heading and `](` no link. */
export const proseOf = (page: string): string => page.replace(/^ *```[^]*?^ *```/gm, "");

/** What stands under a heading, up to the next one of its level or a higher one. Empty if there is no such heading. */
export function sectionOf(page: string, heading: string): string {
  const [, after = ""] = proseOf(page).split(`\n${heading}\n`);
  return after.split(new RegExp(`^#{1,${heading.indexOf(" ")}} `, "m"))[0]!;
}

/** The cells of each table row, trimmed. */
export function rowsOf(text: string): string[][] {
  return Array.from(text.matchAll(/^\|(.*)\|$/gm), ([, row]) => row!.split("|").map((cell) => cell.trim()));
}

/** Those of the names with which no code span in the text begins, as `connect(game)` does with `connect`. */
export function missingFrom(text: string, names: Iterable<string>): string[] {
  const named = new Set(Array.from(text.matchAll(/`([\w$-]*)[^`]*`/g), ([, name]) => name));
  return [...names].filter((name) => !named.has(name));
}

/** The first group of each match. */
export function matches(text: string, pattern: RegExp): string[] {
  return Array.from(text.matchAll(pattern), ([, found]) => found!);
}
