import { existsSync } from "node:fs";
import { join } from "node:path";
import { MetaroomError } from "../../shared/errors.ts";
import { packageRoot } from "./package-root.ts";

/** A path as it stands; without one, `fallback`. The bundled games are found from anywhere. */
export function gamePath(
  positionals: readonly string[],
  fallback = join(packageRoot, "games", "connect-four"),
): string {
  const [path, ...rest] = positionals;
  if (rest.length > 0) throw new MetaroomError("INVALID_ARGS", `Name one game, not ${positionals.length}.`);
  if (path === undefined) return fallback;
  return !existsSync(path) && path.startsWith("games/") && existsSync(join(packageRoot, path))
    ? join(packageRoot, path)
    : path;
}
