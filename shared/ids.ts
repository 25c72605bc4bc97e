/* global crypto -- the same in browsers and Node */

/** The `playerId` of a command that the server itself runs: a reminder, a message, an admin's grant. */
export const SERVER = "@server";

const PLAYER_ID = /^\w[\w.@|+-]{0,63}$/;

/** Whether a value has the form of a player's id. It may still be nobody's. */
export function isPlayerId(value: unknown): value is string {
  return typeof value === "string" && PLAYER_ID.test(value);
}

const pool = new Uint32Array(256);
let drawn = pool.length;

/** An unsigned 32-bit integer from the platform's cryptographic source. */
export function secureDraw(): number {
  if (drawn === pool.length) {
    crypto.getRandomValues(pool);
    drawn = 0;
  }
  return pool[drawn++]!;
}

/** A time as text that sorts as the times do. */
export function sortableTime(ms: number): string {
  return Math.floor(ms).toString(36).padStart(9, "0");
}

const DIGITS = "0123456789abcdefghijklmnopqrstuvwxyz";

/** Seven letters and digits for each 32 random bits. */
export function randomId(words = 3): string {
  const codes: number[] = [];
  for (let left = words; left > 0; left--)
    for (let word = secureDraw(), digit = 0; digit < 7; digit++, word = (word / 36) >>> 0)
      codes.push(DIGITS.charCodeAt(word % 36));
  return String.fromCharCode(...codes);
}
