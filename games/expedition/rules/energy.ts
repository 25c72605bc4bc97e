import type { Config } from "../config.ts";

export interface Energy {
  readonly energy: number;
  /** When the unit that is now returning began to. */
  readonly energySince: number;
}

/** Energy is worked out from the time when it is needed, so an idle player costs the server nothing. */
export function regenerate(
  { energy, energySince }: Energy,
  now: number,
  { cap, regenerateMs }: Config["energy"],
): Energy {
  const gained = Math.max(0, Math.floor((now - energySince) / regenerateMs));
  if (energy + gained >= cap) return { energy: Math.max(energy, cap), energySince: now };
  return { energy: energy + gained, energySince: energySince + gained * regenerateMs };
}
