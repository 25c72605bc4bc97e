import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { adminApi } from "../../../server/admin/api.ts";
import { adminClient } from "../../../server/admin/client.ts";
import { monitorRoutes } from "../../../server/admin/monitor.ts";
import { afterTest } from "../../support/cleanup.ts";
import { ROOT } from "../../support/process.ts";
import { inStore } from "../../support/stored.ts";
import { api, attempt, basic, LOGIN, monitor, play, serveVault } from "./setup.ts";

const ROLES = ["read", "support", "admin"];

async function addOperator(server, name: string, role: string) {
  const { password } = await api(server, "POST operators", { name, role });
  return { password, login: basic(`${name}:${password}`) };
}

async function call({ url }, headers, request: string, body?: unknown) {
  const [method, path] = request.split(" ");
  const response = await fetch(url + path, { method, headers, body: JSON.stringify(body) });
  return { status: response.status, text: await response.text() };
}

const me = async (server, login) => {
  const { status, text } = await call(server, login, "GET /admin/api/me");
  return status === 200 ? JSON.parse(text) : status;
};

/** Without the names of its parameters. */
const patternOf = (route: string) => route.replace(/(?<=\/)(:\w+|[A-Z]+)(?=\/|$)/g, "*");

/** The role that the manual gives each route of the API. */
function promisedRoles(): Map<string, string> {
  const rows = readFileSync(join(ROOT, "docs/reference/admin-api.md"), "utf8").matchAll(
    /^\| (`[^|]*)\| (read|support|admin) +\|/gm,
  );
  return new Map(
    [...rows].flatMap(([, routes, role]) =>
      Array.from(routes.matchAll(/`([A-Z]+) ([^`?]+)/g), ([, method, path]) => [
        patternOf(`${method} /${path}`),
        role,
      ]),
    ),
  );
}

describe("Operators", () => {
  it("get past every route with the role that the manual names or a higher one, and with no other", async () => {
    const runtime = { server: {} };
    const promised = promisedRoles();
    const served = [...adminApi({ runtime }).roles.keys()];
    assert.deepEqual(served.map(patternOf).sort(), [...promised.keys()].sort());
    const beside = {
      "GET /": "read",
      "GET /api": "read",
      "GET /api/room": "read",
      "GET /api/room/call": "support",
    };
    assert.deepEqual([...monitorRoutes(runtime).roles.keys()], Object.keys(beside));
    const routes = [
      ...served.map((route) => [route.replace(" ", " /admin/api"), promised.get(patternOf(route))]),
      ...Object.entries(beside).map(([route, role]) => [route.replace(" ", " /monitor"), role]),
      ["GET /admin/", "read"],
      ["GET /metrics", "read"],
    ];

    const server = await serveVault({ metricsToken: "a-token-for-the-scraper" });
    const logins = [];
    for (const role of ROLES) logins.push((await addOperator(server, `the-${role}`, role)).login);
    const audit = await api(server, "GET audit");
    const allowed = [];
    for (const [route, needed] of routes) {
      const request = route
        .replace(":type", "profile")
        .replace(/:\w+/g, "nobody")
        .replace(/call$/, "call?method=disconnect&args=[]");
      assert.equal((await call(server, {}, request)).status, 401, route);
      for (const [rank, login] of logins.entries()) {
        const ask = () => call(server, { ...login, "sec-fetch-site": "same-origin" }, request);
        if (rank >= ROLES.indexOf(needed)) allowed.push([route, ask]);
        else {
          const { status, text } = await ask();
          const refusal = `This needs the role "${needed}", and "the-${ROLES[rank]}" has the role "${ROLES[rank]}".`;
          assert.deepEqual([status, JSON.parse(text).error], [403, refusal], route);
        }
      }
    }
    assert.deepEqual(await api(server, "GET audit"), audit, "a refused request does nothing");
    for (const [route, ask] of allowed) {
      const { status, text } = await ask();
      assert.ok([200, 400, 404].includes(status), `${route}: ${status} ${text}`);
    }
    for (const request of ["HEAD /admin/api/operators", "GET /admin/api/OPERATORS/"])
      assert.equal((await call(server, logins[0], request)).status, 403, request);
    assert.equal(await me(server, { authorization: "Bearer a-token-for-the-scraper" }), 401);
  });

  it("are named in the audit, the history and publications, and in what they do on the monitor", async () => {
    const server = await serveVault();
    const [sam, ada] = [
      await addOperator(server, "sam", "support"),
      await addOperator(server, "ada", "admin"),
    ];
    await play(server, "ann");
    await call(server, sam.login, "POST /admin/api/entities/profile/ann/commands/grant", {
      args: { gold: 1 },
    });
    await call(server, ada.login, "PUT /admin/api/config", { values: { price: 2 } });
    const [{ roomId }] = (await monitor(server)).rooms;
    const query = `?roomId=${roomId}&method=disconnect&args=[]`;
    await monitor(server, `/room/call${query}`, { ...sam.login, "sec-fetch-site": "same-origin" });
    assert.deepEqual(
      (await api(server, "GET audit")).found.map(({ action, operator, outcome }) => [
        action,
        operator,
        outcome,
      ]),
      [
        ["disconnect", "sam", "done"],
        ["publish", "ada", "done"],
        ["command", "sam", "done"],
        ["add-operator", "admin", "done"],
        ["add-operator", "admin", "done"],
      ],
    );
    assert.equal((await api(server, "GET config/publications")).found[0].operator, "ada");
    assert.deepEqual((await api(server, "GET entities/profile/ann/activity")).history[0].source, {
      kind: "operator",
      name: "sam",
    });
  });

  it("outlast a restart, have no password in the store, and lose a role, a password or their login at once", async () => {
    const server = await serveVault();
    const sam = await addOperator(server, "sam@example.com", "admin");
    await server.restart({}, () =>
      inStore({ game: "vault", dataDir: server.dataDir }, async (store) => {
        let text = "";
        for await (const item of store.dump()) text += JSON.stringify(item);
        assert.ok(text.includes("sam@example.com") && !text.includes(sam.password));
      }),
    );
    const together = await Promise.all(Array.from({ length: 20 }, () => me(server, sam.login)));
    assert.deepEqual(together, Array(20).fill({ name: "sam@example.com", role: "admin" }));
    assert.deepEqual(await me(server, LOGIN), { name: "admin", role: "admin" });
    assert.deepEqual(Object.keys((await api(server, "GET operators")).found[0]), [
      "name",
      "role",
      "createdAt",
      "createdBy",
    ]);
    assert.equal(await me(server, basic(`admin:${sam.password}`)), 401);

    await api(server, "PUT operators/sam@example.com/role", { role: "read" });
    assert.equal((await me(server, sam.login)).role, "read");
    const { password } = await api(server, "POST operators/sam@example.com/password");
    assert.equal(await me(server, sam.login), 401);
    process.env.METAROOM_OPERATOR = `sam@example.com:${password}`;
    afterTest(() => delete process.env.METAROOM_OPERATOR);
    const client = adminClient(server.url, "--url", undefined);
    assert.equal((await client.call("GET", "me")).name, "sam@example.com");
    await api(server, "DELETE operators/sam@example.com");
    await addOperator(server, "sam@example.com", "read");
    assert.equal(await me(server, basic(`sam@example.com:${password}`)), 401);
  });

  it("get ten wrong tries from an address, also when those come together", async () => {
    const server = await serveVault();
    const sam = await addOperator(server, "sam", "read");
    const statuses = await Promise.all(
      Array.from({ length: 15 }, (_, index) => me(server, basic(`sam:wrong ${index}`))),
    );
    assert.deepEqual(statuses.sort(), [...Array(10).fill(401), ...Array(5).fill(429)]);
    assert.equal(await me(server, sam.login), 429);
  });

  it("are all stored when added together, and a wrong request is told its fault", async () => {
    const server = await serveVault();
    await Promise.all(["c", "a", "b"].map((name) => addOperator(server, name, "read")));
    for (const [request, body, status, problem] of [
      ["POST operators", { name: "a", role: "admin" }, 409, /"a" already/],
      ["POST operators", { name: "admin", role: "read" }, 400, /built in/],
      ["POST operators", { name: "Sam", role: "read" }, 400, /small letters/],
      ["POST operators", { name: "a:b", role: "read" }, 400, /no operator's name/],
      ["POST operators", { name: "d", role: "owner" }, 400, /read, support, admin/],
      [
        "POST operators",
        { name: "d", role: "read", password: "x" },
        400,
        /only fields are "name" and "role"/,
      ],
      ["PUT operators/d/role", { role: "read" }, 404, /no operator "d"/],
      ["DELETE operators/admin", undefined, 400, /built in/],
    ]) {
      const answer = await attempt(server, request, body);
      assert.equal(answer.status, status, request);
      assert.match(answer.body.error, problem);
    }
    const { found } = await api(server, "GET operators");
    assert.deepEqual(
      found.map(({ name, role }) => `${name} ${role}`),
      ["a read", "b read", "c read"],
    );
  });
});
