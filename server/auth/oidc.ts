/** A provider for the ID tokens of OpenID Connect. */
import { setTimeout as sleep } from "node:timers/promises";
import type { JWTPayload, JWTVerifyGetKey } from "jose";
import type { Provider } from "../../shared/define/backend.ts";
import { BOOLEAN, checkOptions, COUNT, type Rule } from "../../shared/define/check.ts";
import { MetaroomError, quote } from "../../shared/errors.ts";
import { isRecord } from "../../shared/value.ts";
import { sha256 } from "./crypto.ts";

/** Which OpenID provider to trust, and for which apps. */
export interface OidcOptions {
  /** The provider's address, as its tokens have it in `iss`, such as `https://accounts.google.com`. */
  readonly issuer: string;
  /** The client id under which the game is registered there, or one for each platform. */
  readonly audience: string | readonly string[];
  /**
   * With `true`, the credentials are `{ idToken, secret }`, and the token's `nonce` must be the SHA-256 of the secret,
   * in hex. So a token that has leaked is of no use by itself.
   */
  readonly nonce?: boolean | undefined;
  /** How long fetching the provider's keys may take: 4,000. */
  readonly timeoutMs?: number | undefined;
}

type Jose = typeof import("jose");

const GOOGLE = "https://accounts.google.com";
/** A token with an unknown key makes us fetch the keys again, but no more often than this. */
const COOLDOWN_MS = 1000;
/** How far the provider's clock may be ahead of ours. */
const SKEW_SECONDS = 60;

/** Keys that came over plain HTTP could be anyone's. */
function isSafeUrl(text: unknown): text is string {
  if (typeof text !== "string" || !URL.canParse(text)) return false;
  const { protocol, hostname } = new URL(text);
  return (
    protocol === "https:" || (protocol === "http:" && ["localhost", "127.0.0.1", "[::1]"].includes(hostname))
  );
}

const isName = (value: unknown): boolean => typeof value === "string" && value !== "";
const RULES: Record<keyof OidcOptions, Rule> = {
  issuer: ["an address that starts with https://", (value) => value === GOOGLE.slice(8) || isSafeUrl(value)],
  audience: [
    "a client id, or a list of them",
    (value) => [value].flat().length > 0 && [value].flat().every(isName),
  ],
  nonce: BOOLEAN,
  timeoutMs: COUNT,
};

const refused = (reason: string): MetaroomError =>
  new MetaroomError("UNAUTHORIZED", `The ID token was refused: ${reason}.`);

/** Asks the provider where its keys are, and fetches them. So a provider may move them at any time. */
async function fetchKeys(issuers: readonly string[], request: RequestInit): Promise<Response> {
  const url = `${issuers[0]}/.well-known/openid-configuration`;
  const response = await fetch(url, request);
  if (!response.ok) throw new Error(`${url} answered ${response.status}.`);
  const { issuer, jwks_uri: keysUrl } = (await response.json()) as Record<string, unknown>;
  if (!issuers.includes(issuer as string)) throw new Error(`${url} is that of the issuer ${quote(issuer)}.`);
  if (!isSafeUrl(keysUrl)) throw new Error(`${url} names no HTTPS address for the keys.`);
  return fetch(keysUrl, request);
}

/** Finds a token's key. What is not the token's fault is thrown as a plain `Error`. */
function keyFinder(jose: Jose, issuers: readonly string[], timeoutMs: number): JWTVerifyGetKey {
  const { JWKSNoMatchingKey, JWKSMultipleMatchingKeys, JOSENotSupported } = jose.errors;
  const keys = jose.createRemoteJWKSet(new URL(issuers[0]!), {
    timeoutDuration: timeoutMs,
    cooldownDuration: COOLDOWN_MS,
    [jose.customFetch]: (_url, request) => fetchKeys(issuers, request),
  });
  return (header, token) =>
    keys(header, token)
      .catch(async (error: unknown) => {
        if (!(error instanceof JWKSNoMatchingKey)) throw error;
        // The provider may have made the key just after we last fetched.
        await sleep(COOLDOWN_MS + 10);
        return keys(header, token);
      })
      .catch((cause: unknown) => {
        if (cause instanceof JOSENotSupported) throw refused("it is not signed with a public key");
        if (cause instanceof JWKSNoMatchingKey || cause instanceof JWKSMultipleMatchingKeys)
          throw refused("it names none of the provider's keys");
        throw new Error(`The keys of ${issuers[0]} could not be fetched`, { cause });
      });
}

function reasonOf({ errors }: Jose, error: unknown): string | undefined {
  if (error instanceof errors.JWTExpired) return "it has expired";
  if (error instanceof errors.JWSSignatureVerificationFailed) return "its signature is wrong";
  if (!(error instanceof errors.JWTClaimValidationFailed))
    return error instanceof errors.JOSEError ? "it is not a signed JWT" : undefined;
  if (error.claim === "aud") return "it is for another audience";
  return error.claim === "iss" ? "it is from another issuer" : `its "${error.claim}" is missing or wrong`;
}

/** The token, and the nonce that it must have. */
function readCredentials(given: unknown, { nonce }: OidcOptions): { idToken: string; nonce?: string } {
  if (!nonce) {
    if (typeof given === "string") return { idToken: given };
    throw refused("the credentials must be its text");
  }
  const { idToken, secret } = isRecord(given) ? given : {};
  if (typeof idToken === "string" && typeof secret === "string") return { idToken, nonce: sha256(secret) };
  throw refused("the credentials must be { idToken, secret }, both as text");
}

/**
 * A provider whose credentials are an ID token, as Google, Apple, Auth0 and other OpenID providers give them.
 * The subject is the token's `sub`. Nothing is fetched before the first login.
 */
export function oidc(options: OidcOptions): Provider {
  checkOptions("oidc()", options, RULES, ["issuer", "audience"]);
  const base = options.issuer === GOOGLE.slice(8) ? GOOGLE : options.issuer.replace(/\/$/, "");
  // Some providers end their name with a slash, and Google leaves out the scheme in some tokens.
  const issuer = [base, `${base}/`, ...(base === GOOGLE ? [GOOGLE.slice(8)] : [])];
  const audience = [options.audience].flat();
  const checks = { issuer, audience, requiredClaims: ["sub", "exp"], clockTolerance: SKEW_SECONDS };
  let findKey: JWTVerifyGetKey | undefined;

  return async (credentials) => {
    const { idToken, nonce } = readCredentials(credentials, options);
    // Loaded on demand, so a game without such a provider starts without it.
    const jose = await import("jose");
    findKey ??= keyFinder(jose, issuer, options.timeoutMs ?? 4000);
    let claims: JWTPayload;
    try {
      claims = (await jose.jwtVerify(idToken, findKey, checks)).payload;
    } catch (error) {
      const reason = reasonOf(jose, error);
      throw reason ? refused(reason) : error;
    }
    const { sub, exp, aud, azp } = claims;
    // The tolerance is for a token that is new, and gives an old one no more time.
    if (exp! * 1000 <= Date.now()) throw refused("it has expired");
    if ([aud].flat().length > 1 && azp !== undefined && !audience.includes(azp as string))
      throw refused("it was issued to another app");
    if (nonce !== undefined && claims.nonce !== nonce) throw refused("its nonce is not the secret's SHA-256");
    return sub;
  };
}
