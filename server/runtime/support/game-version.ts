/** A game's `version` may be any text. Those that are numbers with dots, such as 7 or "1.10.2", have an order. */
import { refuse } from "../../../shared/define/check.ts";
import type { Game } from "../../../shared/define/game.ts";
import { quote } from "../../../shared/errors.ts";

const ORDERED = /^\d{1,15}(\.\d{1,15}){0,7}$/;

/** Negative if `a` is the older, positive if it is the newer, and `NaN` if either has no order. */
export function compareVersions(a: string, b: string): number {
  if (!ORDERED.test(a) || !ORDERED.test(b)) return NaN;
  const [left, right] = [a.split("."), b.split(".")];
  for (let index = 0; index < Math.max(left.length, right.length); index++) {
    const difference = Number(left[index] ?? 0) - Number(right[index] ?? 0);
    if (difference !== 0) return difference;
  }
  return 0;
}

/** Throws `BAD_DEFINITION` unless `oldestVersion` can be compared, and admits the game's own clients. */
export function checkOldestVersion({ version, oldestVersion }: Game): void {
  if (oldestVersion === undefined) return;
  const order = compareVersions(version, String(oldestVersion));
  const both = `The game has "version" ${quote(version)} and "oldestVersion" ${quote(oldestVersion)}.`;
  if (Number.isNaN(order)) refuse(`${both} Write both as whole numbers with dots, such as 7 or "1.10.2".`);
  if (order < 0) refuse(`${both} That would shut out its own clients. Raise "version".`);
}
