import { createHash } from "node:crypto";
import type { Backend } from "../../shared/define/backend.ts";
import { checkGuest } from "./login.ts";

/** A guest's id is a one-way function of the device key, so a login needs no look-up. Stored profiles depend on it. */
function guestId(game: string, deviceKey: string): string {
  return createHash("sha256").update(`metaroom guest\n${game}\n${deviceKey}`).digest("hex").slice(0, 24);
}

export function identifyGuest(game: string, backend: Backend, request: unknown): string {
  return guestId(game, checkGuest(backend, request));
}
