import { existsSync, readFileSync } from "node:fs";

/** Linux reports CPU time in hundredths of a second, whatever its own tick. */
const TICK_MICROSECONDS = 10_000;

/** Microseconds that another program has used, where the system tells. */
export function cpuOf(pid: number | undefined): number | undefined {
  const file = `/proc/${pid}/stat`;
  if (!existsSync(file)) return undefined;
  const [user, system] = readFileSync(file, "utf8").split(") ").at(-1)!.split(" ").slice(11, 13);
  return (Number(user) + Number(system)) * TICK_MICROSECONDS;
}
