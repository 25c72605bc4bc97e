/** Names that players choose, and that other players see. */
import { z } from "zod";
import { lobbyLimits } from "./state.ts";

/** Controls, halves of characters, line breaks, whatever overrides the direction of text, and Hangul's blank letters. */
const DISRUPTIVE = /[\p{Cc}\p{Cs}\u2028-\u202e\u2066-\u206f\ufff9-\ufffb\u115f\u1160\u3164\uffa0]/gu;
/** No script piles more than eight marks on a letter. Any more would cover the lines around it. */
const PILE = /((?:\p{M}\p{Cf}*){8})[\p{M}\p{Cf}]+/gu;
/** What shows nothing by itself. Most of it belongs in names: spaces, joiners, accents, the tags of a flag. */
const UNSEEN = /[\s\p{M}\p{Cf}\p{Default_Ignorable_Code_Point}\u2800\ufffc\u{13441}\u{13442}\u{1d159}]/gu;

const withoutHarm = (name: string): string => name.replace(DISRUPTIVE, "").replace(PILE, "$1");
const countSeen = (name: string): number => [...name.replace(UNSEEN, "")].length;

/**
 * A name as it can be shown to others, however it was stored: without what `playerName` refuses, or `fallback`
 * if nothing visible is left. It may still hold markup and run from right to left, so show it as text in a `<bdi>`.
 */
export function safeName(name: string, fallback = "Guest"): string {
  const cleaned = withoutHarm(name).trim();
  return countSeen(cleaned) > 0 ? cleaned : fallback;
}

/**
 * The schema of a name in any script, with emoji too. It trims the name, and refuses one that shows nothing, would
 * disturb the text around it, or has more than `max` visible characters or 40 code points. Its messages are for players.
 */
export function playerName(max: number): z.ZodString {
  const isShort = (name: string): boolean => [...name].length <= lobbyLimits.name && countSeen(name) <= max;
  return z
    .string()
    .trim()
    .refine(isShort, { error: `That name is too long. Use ${max} characters at most.`, abort: true })
    .refine((name) => countSeen(name) > 0, { error: "Enter a name that others can see.", abort: true })
    .refine((name) => withoutHarm(name) === name, "That name has hidden characters or too many accents.");
}
