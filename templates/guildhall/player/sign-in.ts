// The page's half of signing in: it goes to the provider, and comes back with an ID token in its address.
import { hex, randomHex } from "../web/format.ts";

const SECRET = "sign-in secret";

export async function goToSignIn(): Promise<void> {
  const { form, clientId, error } = await (await fetch("sign-in")).json();
  if (error) throw new Error(error);
  // The token will hold this secret's hash, so it is of use to this tab alone.
  const secret = randomHex();
  sessionStorage.setItem(SECRET, secret);
  const hash = new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(secret)));
  const query = new URLSearchParams({
    response_type: "id_token",
    scope: "openid",
    client_id: clientId,
    redirect_uri: location.origin + location.pathname,
    nonce: hex(hash),
  });
  location.assign(`${form}?${query}`);
}

type Credentials = { idToken: string; secret: string };

function readAddress(): Credentials | undefined {
  const idToken = new URLSearchParams(location.hash.slice(1)).get("id_token");
  if (!idToken) return undefined;
  const secret = sessionStorage.getItem(SECRET);
  sessionStorage.removeItem(SECRET);
  history.replaceState(null, "", "#account");
  return secret ? { idToken, secret } : undefined;
}

// As the page loads, so that it opens on the account's tab, which takes them.
const arrived = [readAddress()];

/** The credentials, if the page has just come back from the provider. They are given once. */
export const takeCredentials = (): Credentials | undefined => arrived.pop();
