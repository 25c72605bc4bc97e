import assert from "node:assert/strict";
import { request } from "node:http";
import { WebSocket } from "ws";
import { Origins } from "../../../server/http/origins.ts";
import { loadSettings } from "../../../server/settings/settings.ts";
import { PROTOCOL } from "../../../shared/protocol.ts";
import shop from "../../fixtures/shop.ts";
import { logIn } from "../../rooms/stock-client.ts";
import { tempDir } from "../../support/cleanup.ts";
import { join, serve } from "../../support/server.ts";
import { refuses } from "../settings/scratch.ts";

const LISTED = "https://play.example.com";
const OTHER = "https://other.example";
const REASON = /"https:\/\/other\.example" may not use this server.*ALLOWED_ORIGINS/;

const load = (ALLOWED_ORIGINS, overrides = {}) =>
  loadSettings(overrides, { env: { ALLOWED_ORIGINS }, cwd: tempDir() });

function passes(settings, origin, headers = {}) {
  const origins = new Origins(settings, { warn() {} });
  return !origins.refusalOf({ headers: { host: "game.internal:2567", origin, ...headers } });
}

/** With `node:http`, since `fetch` sets some of these headers itself. */
function ask(url, method, headers, body = "{}") {
  return new Promise((resolve, reject) => {
    request(url, { method, headers, agent: false }, async (response) => {
      const text = Buffer.concat(await response.toArray()).toString();
      resolve({ status: response.statusCode, headers: response.headers, text });
    })
      .on("error", reject)
      .end(method === "POST" ? body : undefined);
  });
}

/** Gives "open", or the status and text of the refusal. */
function openSocket(url, origin, protocols = []) {
  const socket = new WebSocket(url.replace("http", "ws"), protocols, { origin });
  return new Promise((resolve, reject) => {
    socket.on("error", reject).on("open", () => (socket.terminate(), resolve("open")));
    socket.on("unexpected-response", async (_request, response) =>
      resolve(`${response.statusCode} ${Buffer.concat(await response.toArray())}`),
    );
  });
}

describe("ALLOWED_ORIGINS", () => {
  for (const [setting, allowed, refused] of [
    [LISTED, [LISTED], ["http://play.example.com", `${LISTED}:8443`, `${LISTED}.evil.example`, "null"]],
    [LISTED, [], ["https://playxexample.com", "https://a.play.example.com", "self", "not an origin"]],
    [" HTTPS://Play.Example.com:443/ ,\nhttp://b.example:81,", [LISTED, "http://b.example:81"], [OTHER]],
    [
      "https://*.example.com",
      [LISTED, "https://a.b.example.com"],
      ["https://example.com", "https://aexample.com"],
    ],
    ["http://localhost:*", ["http://localhost", "http://localhost:5173"], ["http://localhost.example"]],
    ["https://bücher.example http://[::1]:3000", ["https://xn--bcher-kva.example", "http://[::1]:3000"], []],
    ["capacitor://localhost, null", ["capacitor://localhost", "null"], ["http://localhost"]],
    ["*", [OTHER, "null"], []],
    ["self", [undefined, "http://game.internal:2567"], [LISTED, "http://game.internal:3000"]],
  ]) {
    it(`${JSON.stringify(setting)} allows ${allowed.length} and refuses ${refused.length} of these origins`, () => {
      const settings = load(setting);
      assert.deepEqual(
        [...allowed, ...refused].filter((origin) => passes(settings, origin)),
        allowed,
      );
    });
  }

  it("stops the start if an entry is no origin", () => {
    for (const text of [
      ...["play.example.com", "localhost:5173", `${LISTED}/game`, `${LISTED};${OTHER}`, `["${LISTED}"]`, ","],
      ...["htps://a.example", "https:/a.example", "wss://a.example", "https://a..example", "https://*"],
      ...["https://a*.example", "https://a.example:99999", "https://me:hunter2@a.example", `${LISTED}, b`],
    ])
      refuses(() => load(text), "START_FAILED", /ALLOWED_ORIGINS must be origins with commas/);
  });

  it("is a list among the options, where an empty one allows only the server's own page", () => {
    assert.ok(passes(load("", { allowedOrigins: [LISTED, OTHER] }), OTHER));
    assert.ok(!passes(load("*", { allowedOrigins: [] }), OTHER));
  });

  it("knows the server's own page behind a proxy, and from another process of the cluster", () => {
    assert.ok(passes(load("self"), LISTED, { host: "play.example.com:443" }));
    assert.ok(passes(load("self"), LISTED, { "sec-fetch-site": "same-origin" }));
    assert.ok(!passes(load("self"), LISTED, { "sec-fetch-site": "same-site" }));
    assert.ok(passes(load("self", { publicAddress: "play.example.com:2568" }), `${LISTED}:2567`));
  });

  it("logs each refused origin once, and a hundred at most", () => {
    const logged = [];
    const origins = new Origins(load("self"), { warn: ({ origin }) => logged.push(origin) });
    for (let count = 0; count < 400; count++)
      assert.ok(origins.refusalOf({ headers: { origin: `https://n${count >> 1}.example` } }));
    assert.deepEqual([logged.length, new Set(logged).size], [100, 100]);
  });

  it("lets any page in while it is not set", async () => {
    const { url } = await serve(shop);
    const body = JSON.stringify({ deviceKey: crypto.randomUUID() });
    const { status, headers } = await ask(`${url}/auth/guest`, "POST", { origin: OTHER }, body);
    assert.deepEqual([status, headers["access-control-allow-origin"]], [200, OTHER]);
    assert.equal(await openSocket(`${url}/socket`, OTHER, ["metaroom"]), "open");
  });

  it("guards each route of players and of Colyseus, with a reason that the page can read", async () => {
    const { url } = await serve(shop, { allowedOrigins: [LISTED] });
    for (const path of [
      ...["/auth/guest", "/auth/login", "/query", "/join", "/poll/open", "/poll/send", "/poll/receive"],
      ...["/matchmake/joinOrCreate/meta", "/matchmake/joinById/a", "/matchmake/reconnect/a"],
    ]) {
      const preflight = await ask(url + path, "OPTIONS", { origin: OTHER });
      const refusal = await ask(url + path, "POST", { origin: OTHER });
      assert.deepEqual([preflight.status, refusal.status], [204, 403], path);
      assert.match(JSON.parse(refusal.text).error, REASON);
      for (const { headers } of [preflight, refusal])
        assert.equal(headers["access-control-allow-origin"], OTHER);
      for (const headers of [{ origin: LISTED }, { origin: url }, {}])
        assert.notEqual((await ask(url + path, "POST", headers)).status, 403, path);
    }
    assert.equal((await ask(`${url}/healthz`, "GET", { origin: OTHER })).status, 200);
  });

  it("guards both kinds of socket, and lets native clients play", async () => {
    const server = await serve(shop, { allowedOrigins: [LISTED] });
    const { client, playerId } = await logIn(server.url);
    const body = { protocol: PROTOCOL, type: "profile", key: playerId, client: "a", answered: 0 };
    for (const origin of [OTHER, LISTED, server.url, undefined]) {
      const { data: seat } = await client.http.post("/join", { body });
      const expected = origin === OTHER ? new RegExp(`^403 .*${REASON.source}`) : /^open$/;
      const path = `/${seat.processId}/${seat.roomId}?sessionId=${seat.sessionId}`;
      assert.match(await openSocket(server.url + path, origin), expected);
      assert.match(await openSocket(`${server.url}/socket`, origin, ["metaroom"]), expected);
    }
    assert.equal(await (await join(shop, server)).profile.commands.buy({ item: "map" }), 90);
  });
});
