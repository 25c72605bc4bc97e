import assert from "node:assert/strict";
import { tempDir } from "../../support/cleanup.ts";
import { writeFileSync } from "node:fs";
import { api, basic, LOGIN, PASSWORD, serveVault } from "./setup.ts";

const PATHS = ["/admin/", "/admin/script.js", "/admin/api/game", "/monitor/", "/monitor/api", "/metrics"];

const statusOf = async (url: string, headers = {}, method = "GET") =>
  (await fetch(url, { headers, method })).status;

describe("the admin's login", () => {
  it("leaves monitor, admin page and metrics out without a password, also beside a game's page", async () => {
    const web = tempDir();
    writeFileSync(`${web}/index.html`, "<p>A game</p>");
    const { url } = await serveVault({ adminPassword: undefined, web });
    for (const path of [...PATHS, "/admin", "/monitor"])
      assert.equal(await statusOf(url + path, basic("admin:undefined")), 404, path);
    assert.equal(await statusOf(url), 200);
  });

  it("asks for the login everywhere, and takes only user admin with the password", async () => {
    const { url } = await serveVault();
    for (const path of PATHS) {
      const response = await fetch(url + path);
      assert.equal(response.status, 401, path);
      assert.match(response.headers.get("www-authenticate"), /^Basic /);
      assert.equal(await statusOf(url + path, LOGIN), 200, path);
    }
    const wrong = [`root:${PASSWORD}`, "admin:", `admin:${PASSWORD}x`, "admin"].map(basic);
    for (const headers of [...wrong, { authorization: "Bearer undefined" }, { authorization: "Basic" }])
      assert.equal(await statusOf(`${url}/admin/api/game`, headers), 401);
  });

  it("locks an address out after ten wrong passwords, right one included, and no other address", async () => {
    const { url } = await serveVault({ trustProxy: 1 });
    const from = (address: string, login: object) =>
      statusOf(`${url}/monitor/api`, { "x-forwarded-for": address, ...login });
    for (let tries = 0; tries < 20; tries++) assert.equal(await from("192.0.2.1", {}), 401);
    for (let tries = 0; tries < 10; tries++)
      assert.equal(await from(`10.0.0.${tries}, 192.0.2.1`, basic("admin:guess")), 401);
    assert.equal(await from("192.0.2.1", basic("admin:guess")), 429);
    assert.equal(await from("192.0.2.1", LOGIN), 429);
    assert.equal(await from("192.0.2.2", LOGIN), 200);
  });

  it("refuses what another site makes a logged-in browser send", async () => {
    const server = await serveVault();
    const foreign = [
      { "sec-fetch-site": "cross-site" },
      { "sec-fetch-site": "same-site" },
      { origin: "https://other.example" },
      { origin: "null" },
      { referer: "https://other.example/page" },
    ];
    for (const headers of foreign) {
      for (const path of PATHS)
        assert.equal(await statusOf(server.url + path, { ...LOGIN, ...headers }), 403);
      assert.equal(
        await statusOf(`${server.url}/admin/api/players/ann/ban`, { ...LOGIN, ...headers }, "PUT"),
        403,
      );
    }
    assert.deepEqual((await api(server, "GET audit")).found, []);
    const link = { ...LOGIN, "sec-fetch-site": "cross-site", "sec-fetch-dest": "document" };
    assert.equal(await statusOf(`${server.url}/admin`, link), 200);
    assert.equal(await statusOf(`${server.url}/admin/api/players/ann/export`, link), 403);
    assert.equal(await statusOf(`${server.url}/admin/api/game`, { ...LOGIN, origin: server.url }), 200);
  });
});
