import assert from "node:assert/strict";
import { createHash, generateKeyPairSync, randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { decodeJwt, importJWK, SignJWT, UnsecuredJWT } from "jose";
import { oidc } from "metaroom/server";
import { afterTest } from "../support/cleanup.ts";
import { namesOf, play, servePurse, stockGuest } from "./setup.ts";

const REDIRECT = "https://game.example/back";

function newKey() {
  const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  return { ...privateKey.export({ format: "jwk" }), kid: randomUUID(), alg: "RS256" };
}

const signed = async (claims, key) =>
  new SignJWT(claims).setProtectedHeader({ alg: "RS256", kid: key.kid }).sign(await importJWK(key));

/** The `oidc-provider` package on loopback, with the clients "web", "ios" and "another-game". */
async function startProvider(keys) {
  const { default: Provider } = await import("oidc-provider");
  const http = createServer((request, response) => {
    site.requests++;
    if (site.state === "up") return handle(request, response);
    if (site.state === "down") request.socket.destroy();
  });
  await once(http.listen(0, "127.0.0.1"), "listening");
  afterTest(() => (http.close(), http.closeAllConnections()));
  const issuer = `http://127.0.0.1:${http.address().port}`;
  let provider, handle;
  const site = {
    issuer,
    state: "up",
    requests: 0,
    /** It signs with the first key. */
    useKeys(keys) {
      provider = new Provider(issuer, {
        jwks: { keys },
        clients: ["web", "ios", "another-game"].map((id) => ({
          client_id: id,
          client_secret: "secret",
          redirect_uris: [REDIRECT],
        })),
        cookies: { keys: ["a secret"] },
        features: { devInteractions: { enabled: false } },
        findAccount: (_context, sub) => ({ accountId: sub, claims: () => ({ sub }) }),
        ttl: { IdToken: 3600, AccessToken: 3600, Grant: 3600 },
      });
      handle = provider.callback();
    },
    /** Redeems an authorization code at the token endpoint, as an app does once the user has logged in. */
    async idToken(accountId: string, clientId = "web", nonce?: string): Promise<string> {
      const grant = new provider.Grant({ accountId, clientId });
      grant.addOIDCScope("openid");
      const [grantId, client] = [await grant.save(), await provider.Client.find(clientId)];
      const code = await new provider.AuthorizationCode({
        accountId,
        client,
        grantId,
        scope: "openid",
        nonce,
        redirectUri: REDIRECT,
      }).save();
      const response = await fetch(`${issuer}/token`, {
        method: "POST",
        headers: { authorization: `Basic ${btoa(`${clientId}:secret`)}` },
        body: new URLSearchParams({ grant_type: "authorization_code", code, redirect_uri: REDIRECT }),
      });
      return (await response.json()).id_token;
    },
  };
  site.useKeys(keys);
  return site;
}

describe("oidc() @slow", () => {
  let key, next;
  before(() => ([key, next] = [newKey(), newKey()]));

  async function startBoth(options = {}) {
    const site = await startProvider([key]);
    const id = oidc({ issuer: site.issuer, audience: ["web", "ios"], timeoutMs: 7000, ...options });
    return { site, server: await servePurse({ backend: { providers: { id } } }) };
  }

  it("links and logs in with the ID tokens of each of its audiences, and fetches the keys once", async () => {
    const { site, server } = await startBoth();
    const tokens = [await site.idToken("ann"), await site.idToken("ann", "ios")];
    site.requests = 0;
    const guest = await play(server);
    assert.deepEqual(namesOf(await guest.account.link("id", tokens[0])), ["device", "id:ann"]);
    assert.equal((await play(server, { provider: "id", credentials: tokens[1] })).playerId, guest.playerId);
    assert.equal(site.requests, 2);
  });

  it("says why it refuses a token, and links nothing", async () => {
    const { site, server } = await startBoth();
    const good = await site.idToken("ann");
    const claims = decodeJwt(good);
    const hmac = new SignJWT(claims).setProtectedHeader({ alg: "HS256", kid: key.kid });
    const cases = [
      [await signed({ ...claims, exp: claims.iat - 1 }, key), /expired/],
      [await signed({ ...claims, exp: claims.iat - 3600 }, key), /expired/],
      [await signed({ ...claims, exp: undefined }, key), /"exp"/],
      [await signed({ ...claims, nbf: claims.exp }, key), /"nbf"/],
      [await signed({ ...claims, sub: undefined }, key), /"sub"/],
      [new UnsecuredJWT(claims).encode(), /not signed/],
      [await hmac.sign(Buffer.from(key.n)), /not signed with a public key/],
      [await signed(claims, { ...next, kid: key.kid }), /signature is wrong/],
      [await signed(claims, next), /none of the provider's keys/],
      [await site.idToken("ann", "another-game"), /another audience/],
      [await signed({ ...claims, aud: ["web", "another-game"], azp: "another-game" }, key), /another app/],
      [await (await startProvider([key])).idToken("ann"), /another issuer/],
      ["nonsense", /not a signed JWT/],
      [{ idToken: good }, /must be its text/],
    ];
    const guest = await stockGuest(server);
    for (const [credentials, reason] of cases) {
      const { code, error } = await guest.call("link", { provider: "id", credentials });
      assert.match(`${code} ${error}`, new RegExp(`^UNAUTHORIZED .*${reason.source}`));
    }
    assert.deepEqual(namesOf((await guest.call("list")).logins), ["device"]);
  });

  it("with nonce, takes a token only with the secret that its nonce was made from", async () => {
    const { site, server } = await startBoth({ nonce: true });
    const secret = randomUUID();
    const nonce = createHash("sha256").update(secret).digest("hex");
    const idToken = await site.idToken("ann", "web", nonce);
    const guest = await stockGuest(server);
    const link = (credentials) => guest.call("link", { provider: "id", credentials });
    for (const [credentials, reason] of [
      [idToken, /must be \{ idToken, secret \}/],
      [{ idToken }, /must be \{ idToken, secret \}/],
      [{ idToken, secret: nonce }, /its nonce/],
      [{ idToken: await site.idToken("ann"), secret }, /its nonce/],
    ])
      assert.match((await link(credentials)).error, reason);
    assert.deepEqual(namesOf((await link({ idToken, secret })).logins), ["device", "id:ann"]);
  });

  it("follows a rotation of the keys at once, and lets tokens with unknown keys share their fetches", async () => {
    const site = await startProvider([key]);
    const check = oidc({ issuer: `${site.issuer}/`, audience: "web", timeoutMs: 45_000 });
    const old = await site.idToken("ann");
    assert.equal(await check(old), "ann");
    site.useKeys([next]);
    assert.equal(await check(await site.idToken("bob")), "bob");
    site.requests = 0;
    const refusals = Array.from({ length: 50 }, () => assert.rejects(check(old), { code: "UNAUTHORIZED" }));
    await Promise.all(refusals);
    assert.ok(site.requests < refusals.length, `${site.requests} requests`);
  });

  it("is UNAVAILABLE while the provider is down, and needs it no more once it has the keys", async () => {
    const { site, server } = await startBoth();
    const login = { provider: "id", credentials: await site.idToken("ann") };
    const guest = await stockGuest(server);
    site.state = "down";
    assert.equal((await guest.call("link", login)).code, "UNAVAILABLE");
    site.state = "up";
    assert.equal((await guest.call("link", login)).status, 200);
    site.state = "down";
    assert.equal((await play(server, login)).playerId, guest.playerId);
  });

  it("is UNAVAILABLE if the provider is slow", async () => {
    const { site, server } = await startBoth({ timeoutMs: 100 });
    const login = { provider: "id", credentials: await site.idToken("ann") };
    site.state = "slow";
    const { code, error } = await (await stockGuest(server)).call("link", login);
    assert.deepEqual([code, error], ["UNAVAILABLE", "The login could not be checked. Try again."]);
  });

  it("takes both spellings of Google's issuer, and no keys from another issuer or over plain HTTP", async () => {
    // Nothing leaves the process: this stands in for the network.
    const { fetch } = globalThis;
    afterTest(() => (globalThis.fetch = fetch));
    const google = "https://accounts.google.com";
    let discovery = { issuer: google, jwks_uri: "https://keys.example/certs" };
    const { kty, n, e, kid } = key;
    globalThis.fetch = async (url) =>
      Response.json(
        url === `${google}/.well-known/openid-configuration` ? discovery : { keys: [{ kty, n, e, kid }] },
      );
    const check = async (issuer, iss) =>
      oidc({ issuer, audience: "web" })(await signed({ iss, sub: "7", aud: "web", exp: 4e9 }, key));
    const spellings = [google, "accounts.google.com"];
    for (const issuer of spellings) for (const iss of spellings) assert.equal(await check(issuer, iss), "7");

    for (const [change, cause] of [
      [{ jwks_uri: "http://keys.example/certs" }, /no HTTPS/],
      [{ issuer: "https://other.example" }, /of the issuer/],
    ]) {
      discovery = { ...discovery, ...change };
      await assert.rejects(check(google, google), (error) => cause.test(error.cause.message));
    }
  });

  it("refuses options that would let the wrong tokens in", () => {
    const issuer = "https://id.example";
    for (const options of [
      { issuer },
      { issuer, audience: [] },
      { issuer, audience: "" },
      { audience: "web" },
      { issuer: "http://id.example", audience: "web" },
    ])
      assert.throws(() => oidc(options), { code: "BAD_DEFINITION" });
  });
});
