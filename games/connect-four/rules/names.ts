import { z } from "zod";

export const NAME_LENGTH = 20;

/** Markup is allowed, since pages show a name as text. Characters that would disturb its line are not. */
export const Name = z
  .string()
  .trim()
  .min(1)
  .max(NAME_LENGTH)
  .regex(/^[^\p{Cc}\p{Cs}\u2028-\u202e\u2066-\u2069]*$/u, "a name has no control characters");

/** A player's chosen name, or one made from their id. */
export function nameOf({ name }: { readonly name: string }, playerId: string): string {
  return name || `Guest ${playerId.slice(-4).toUpperCase()}`;
}
