// Signing in at an OpenID provider, such as Google, which OIDC_ISSUER and OIDC_CLIENT_ID name.
import { MetaroomError, type Provider, type SetupContext } from "metaroom";
import { oidc } from "metaroom/server";

const { OIDC_ISSUER: issuer, OIDC_CLIENT_ID: clientId } = process.env;

// Logins are stored under the name "account", so keep it.
export const providers: Record<string, Provider> =
  issuer && clientId ? { account: oidc({ issuer, audience: clientId, nonce: true }) } : {};

/** Tells the page where the provider's sign-in form is. sign-in.ts does the rest. */
export function addSignInRoute({ app }: SetupContext): void {
  app.get("/sign-in", async (_request, response) => {
    if (!issuer || !clientId)
      throw new MetaroomError("NO_SIGN_IN", "Signing in is not set up on this server.");
    const discovery = `${issuer.replace(/\/$/, "")}/.well-known/openid-configuration`;
    const answer = await fetch(discovery, { signal: AbortSignal.timeout(5000) });
    response.json({ form: (await answer.json()).authorization_endpoint, clientId });
  });
}
