// An OpenID provider that believes everybody. It stands in for Google and the like.
import express, { type Router } from "express";
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import { page } from "./page.ts";

export async function mockSignIn(issuer: string): Promise<Router> {
  const { publicKey, privateKey } = await generateKeyPair("ES256");
  const key = { ...(await exportJWK(publicKey)), kid: crypto.randomUUID() };
  return express
    .Router()
    .get("/.well-known/openid-configuration", (_request, response) =>
      response.json({ issuer, authorization_endpoint: `${issuer}/form`, jwks_uri: `${issuer}/keys` }),
    )
    .get("/keys", (_request, response) => response.json({ keys: [key] }))
    .get("/form", (_request, response) =>
      response.send(page`<h1>Sign in</h1><p>This is a mock. Any user name works.</p><form method="post">
        <label>User name <input name="user" required></label><button>Sign in</button></form>`),
    )
    .post("/form", express.urlencoded(), async ({ query, body }, response) => {
      const token = await new SignJWT({
        iss: issuer,
        aud: String(query.client_id),
        sub: body.user,
        nonce: query.nonce,
      })
        .setProtectedHeader({ alg: "ES256", kid: key.kid })
        .setExpirationTime("10m")
        .sign(privateKey);
      response.redirect(303, `${query.redirect_uri}#id_token=${token}`);
    });
}
