/** How a file that uses a library's private members makes sure, at start, that they are still there. */
import { MetaroomError } from "./errors.ts";

/** For each name, whether the code of a class or function has it. Fields exist only on instances, so this finds them. */
export function mentions(code: unknown, ...names: string[]): Record<string, boolean> {
  const words = new Set(typeof code === "function" ? String(code).match(/[\w$]+/g) : []);
  return Object.fromEntries(names.map((name) => [name, words.has(name)]));
}

/** Throws unless each member was found. */
export function requireMembers(library: string, found: Record<string, boolean>): void {
  const missing = Object.keys(found).filter((name) => !found[name]);
  if (missing.length === 0) return;
  throw new MetaroomError(
    "START_FAILED",
    `The installed "${library}" lacks ${missing.join(", ")}, which Metaroom relies on. ` +
      `Run "npm ls ${library}", and install the version that Metaroom asks for.`,
  );
}
