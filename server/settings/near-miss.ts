import { lettersOf, nearMiss } from "../runtime/support/near-miss.ts";

/** What other programs call our settings. */
const ALIASES = new Map([
  ["MONGODBURI", "MONGO_URI"],
  ["MONGODBURL", "MONGO_URI"],
  ["DATADIRECTORY", "DATA_DIR"],
  ["ADMINPASS", "ADMIN_PASSWORD"],
  ["PUBLICADDR", "PUBLIC_ADDRESS"],
]);

/** The one of the settings' `names` that `name` was probably meant to be. */
export function nearMissOf(name: string, names: readonly string[]): string | undefined {
  return names.includes(name) ? undefined : (ALIASES.get(lettersOf(name)) ?? nearMiss(name, names));
}
