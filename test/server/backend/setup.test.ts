import assert from "node:assert/strict";
import { request as httpRequest } from "node:http";
import { text } from "node:stream/consumers";
import { setImmediate } from "node:timers/promises";
import express from "express";
import { MetaroomError } from "metaroom";
import { startLocal } from "metaroom/local";
import { afterTest, tempDir } from "../../support/cleanup.ts";
import { freePort } from "../../support/ports.ts";
import { join } from "../../support/server.ts";
import { until } from "../../support/until.ts";
import game, { till } from "./game.ts";
import { HOSTS, mounted, post, started } from "./hosts.ts";

const MEGABYTE = 1_048_576;
const echo = (request, response) => response.json({ raw: request.rawBody.toString(), body: request.body });
const login = async (name, { server }) => ((await server.entity(till.ref(name)).read()) ? name : undefined);

for (const [name, start] of HOSTS) {
  describe(`a backend's setup under ${name}`, () => {
    it("runs before the first request, and reaches entities", async () => {
      const { url } = await start({
        async setup({ app, server }) {
          await server.entity(till.ref("ann")).commands.grant(1);
          app.post("/paid", async ({ body }, response) => {
            response.json(await server.entity(till.ref(body.player)).commands.grant(body.gold));
          });
        },
      });
      assert.deepEqual(await post(`${url}/paid?x=1`, '{"player":"ann","gold":5}'), [200, 6]);
    });

    it("gives the raw body with no parser, and with any", async () => {
      const { url } = await start({
        setup({ app }) {
          app.post("/none", echo);
          app.post("/json", express.json({ reviver: (_key, value) => (value === 1 ? "one" : value) }), echo);
          app.post("/form", express.urlencoded(), echo);
          app.post("/raw", express.raw({ type: "*/*" }), ({ body, rawBody }, response) => {
            response.json([body.equals(rawBody), body.length]);
          });
          app.post("/stream", async (request, response) => {
            await setImmediate();
            let size = 0;
            request.on("data", (chunk) => (size += chunk.length)).on("end", () => response.json(size));
          });
        },
      });
      const raw = '{ "é" :  1 }';
      assert.deepEqual(await post(`${url}/none`, raw), [200, { raw, body: { é: 1 } }]);
      assert.deepEqual(await post(`${url}/none`, raw, "text/plain"), [200, { raw }]);
      assert.deepEqual(await post(`${url}/none`), [200, { raw: "" }]);
      assert.deepEqual(await post(`${url}/json`, raw), [200, { raw, body: { é: "one" } }]);
      const form = await post(`${url}/form`, "a=b", "application/x-www-form-urlencoded");
      assert.deepEqual(form, [200, { raw: "a=b", body: { a: "b" } }]);
      assert.deepEqual(await post(`${url}/raw`, "{ no JSON"), [200, [true, 9]]);
      for (const size of [0, 3, MEGABYTE]) {
        assert.deepEqual(await post(`${url}/stream`, "x".repeat(size)), [200, size]);
        const chunked = await new Promise((resolve) => {
          const headers = { "transfer-encoding": "chunked" };
          httpRequest(`${url}/stream`, { method: "POST", headers, agent: false }, resolve).end(
            "x".repeat(size),
          );
        });
        assert.equal(await text(chunked), `${size}`);
      }
    });

    it("names what is wrong with a request", async () => {
      const { url } = await start({
        setup: ({ app }) =>
          app
            .post("/none", echo)
            .post("/json", express.json({ limit: 9 }), echo)
            .post("/of/:id", echo),
      });
      const outcome = async (path, body) =>
        post(url + path, body).then(([status, { code }]) => [status, code]);
      assert.deepEqual(await outcome("/none", "{"), [400, "BAD_MESSAGE"]);
      assert.deepEqual(await outcome("/json", "{"), [400, "BAD_MESSAGE"]);
      assert.deepEqual(await outcome("/of/%E0", "{}"), [400, "BAD_MESSAGE"]);
      assert.deepEqual(await outcome("/json", "[1,2,3,4,5]"), [413, "LIMIT_EXCEEDED"]);
      assert.deepEqual(await outcome("/none", "x".repeat(MEGABYTE + 1)), [413, "LIMIT_EXCEEDED"]);
    });

    it("answers a route's error with its code, and with no detail of any other", async () => {
      const { url } = await start({
        setup({ app, server }) {
          app.post("/spend", () => server.entity(till.ref("ann")).commands.spend(1));
          app.post("/closed", () => Promise.reject(new MetaroomError("FORBIDDEN", "Closed.")));
          app.post("/bug", () => Promise.reject(Object.assign(new Error("a secret"), { status: 404 })));
        },
      });
      const outcome = (path) => post(url + path).then(([status, { code, error }]) => [status, code, error]);
      assert.deepEqual(await outcome("/spend"), [400, "TOO_POOR", "Not enough gold."]);
      assert.deepEqual(await outcome("/closed"), [403, "FORBIDDEN", "Closed."]);
      const failed = { code: "ROUTE_FAILED", error: "The route failed. The server's log has the cause." };
      assert.deepEqual(await post(`${url}/bug`), [500, failed]);
    });

    it("keeps the studio's middleware and patterns away from Metaroom's routes", async () => {
      const { url, gameUrl } = await start(
        { setup: ({ app }) => app.all("/{*any}", (_request, response) => response.status(418).end()) },
        { metricsToken: "a-long-enough-token" },
      );
      await join(game, { url: gameUrl });
      const statuses = [`${url}/tea`, `${gameUrl}/healthz`, `${gameUrl}/metrics`].map((at) => fetch(at));
      assert.deepEqual(
        (await Promise.all(statuses)).map(({ status }) => status),
        [418, 200, 401],
      );
    });

    it("gives login the server", async () => {
      const { gameUrl, entity } = await start({ login });
      const logIn = () => join(game, { url: gameUrl }, { credentials: "ann" });
      await assert.rejects(logIn(), { code: "UNAUTHORIZED" });
      await entity(till.ref("ann")).commands.grant(1);
      assert.equal((await logIn()).playerId, "ann");
    });

    it("answers the requests under way at shutdown, refuses new ones, and then cleans up", async () => {
      const steps = [];
      let go;
      const { url, close } = await start({
        setup({ app, server, onClose }) {
          const { commands } = server.entity(till.ref("ann"));
          onClose(async () => steps.push(await commands.grant(10)));
          onClose(() => Promise.reject(new Error("holds up no other")));
          onClose(() => steps.push("added last"));
          app.post("/slow", async (_request, response) => {
            await new Promise((resolve) => (go = resolve));
            response.json(await commands.grant(1));
          });
        },
      });
      const slow = post(`${url}/slow`);
      await until(() => go);
      const closing = close();
      const [status, { code }] = await post(`${url}/slow`);
      assert.deepEqual([status, code, steps], [503, "UNAVAILABLE", []]);
      go();
      assert.deepEqual(await slow, [200, 1]);
      await closing;
      assert.deepEqual(steps, ["added last", 11]);
    });
  });
}

describe("a setup that fails", () => {
  const failures = {
    throws: [() => assert.fail("No API key."), /"setup" failed: No API key\./],
    rejects: [() => Promise.reject("text"), /"setup" failed: text/],
    hangs: [() => new Promise(() => {}), /"setup" failed: It did not finish within 50 ms/],
  };
  for (const [how, [fail, message]] of Object.entries(failures)) {
    it(`stops the start by name when it ${how}, and leaves port and store free`, async () => {
      const options = { port: await freePort(), dataDir: tempDir(), setupTimeoutMs: 50 };
      let cleanUps = 0;
      const setup = ({ onClose }) => (onClose(() => cleanUps++), fail());
      await assert.rejects(started({ setup }, options), { code: "START_FAILED", message });
      assert.equal(cleanUps, 1);
      await join(game, await started({}, options));
    });
  }

  const router = (path) => express.Router().post(path, echo);
  const clashes = {
    "/auth/guest": (app) => app.use("/auth", router("/guest")),
    "/healthz": (app) => app.get(["/fine", "/healthz/"], echo),
    "/Admin/refund": (app) => app.use(router("/Admin/refund")),
    "/metrics": (app) => app.use("/metrics", echo),
    "/matchmake/:how": (app) => app.post("/matchmake/:how", echo),
  };
  for (const [path, add] of Object.entries(clashes)) {
    it(`refuses a route at ${path}, which is Metaroom's`, async () => {
      const message = new RegExp(`adds the route ${path}, but Metaroom answers`);
      await assert.rejects(started({ setup: ({ app }) => add(app) }), { code: "START_FAILED", message });
    });
  }

  it("refuses a route below the path of a mount", async () => {
    const setup = ({ app }) => app.post("/metaroom/paid", echo);
    await assert.rejects(mounted({ setup }), { code: "START_FAILED", message: /answers \/metaroom itself/ });
  });
});

describe("requests that no route of the studio's takes", () => {
  it("reach a host's own app untouched", async () => {
    const host = (app) =>
      app.use(async (request, response) => {
        const { url, rawBody, body } = request;
        const size = (await text(request)).length;
        response.json({
          url,
          size,
          rawBody,
          body,
          isHosts: request.app === app,
          mark: response.get("x-mark"),
        });
      });
    const setup = ({ app }) => {
      app.use((_request, response, next) => (response.set("x-mark", "1"), next()));
      app.use(express.json(), express.Router().post("/admin", echo).get("/upload", echo));
    };
    const { url } = await mounted({ setup }, { host });
    const untouched = (url, size) => [200, { url, size, isHosts: true }];
    assert.deepEqual(
      await post(`${url}/upload?a`, "x".repeat(2 * MEGABYTE)),
      untouched("/upload?a", 2 * MEGABYTE),
    );
    assert.deepEqual(await post(`${url}/admin`, "[]"), [200, { raw: "[]", body: [] }]);
  });

  it("reach it whole after a route has passed them on", async () => {
    const host = (app) =>
      app.post("/passes", express.text({ type: "*/*" }), ({ body }, response) => response.json(body));
    const setup = ({ app }) => app.post("/passes", (request, _response, next) => request.body.pass && next());
    const { url } = await mounted({ setup }, { host });
    assert.deepEqual(await post(`${url}/passes`, '{"pass":1}'), [200, '{"pass":1}']);
  });

  it("reach middleware without a path on Metaroom's own server, and then get a 404", async () => {
    const setup = ({ app }) =>
      app.use((request, response, next) => (request.path === "/mine" ? echo(request, response) : next()));
    const { url } = await started({ setup });
    assert.deepEqual(await post(`${url}/mine`, "1"), [200, { raw: "1", body: 1 }]);
    assert.equal((await post(`${url}/other`, "1"))[1].code, "NOT_FOUND");
  });
});

describe("the local engine", () => {
  it("gives login the server, and does not run setup", async () => {
    const engine = await startLocal(game, { backend: { login, setup: () => assert.fail() } });
    afterTest(engine.close);
    await assert.rejects(engine.connect({ credentials: "ann" }), { code: "UNAUTHORIZED" });
    await engine.entity(till.ref("ann")).commands.grant(1);
    assert.equal((await engine.connect({ credentials: "ann" })).playerId, "ann");
  });
});
