/** Accounts for an engine whose clients are in its own process. Tokens never leave it, so they have nothing to prove. */
import { Accounts } from "../server/accounts/accounts.ts";
import type { Claims } from "../server/auth/tokens.ts";
import type { Runtime } from "../server/runtime/runtime.ts";
import type { Backend } from "../shared/define/backend.ts";
import { mix } from "../shared/state/hash.ts";

/** Saves depend on it. It needs no secrecy, and the platform's SHA-256 is missing on pages without HTTPS. */
function digest(text: string): string {
  return [1, 2, 3].map((salt) => (mix(salt, text) >>> 0).toString(16).padStart(8, "0")).join("");
}

export function localAccounts(runtime: Runtime, backend: Backend = {}): Accounts {
  return new Accounts(runtime, {
    backend,
    guestId: digest,
    digest,
    signer: { sign: (claims) => JSON.stringify(claims), verify: (token) => JSON.parse(token) as Claims },
    game: runtime.game.name,
    seconds: 86_400,
  });
}
