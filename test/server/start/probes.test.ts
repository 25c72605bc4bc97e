import assert from "node:assert/strict";
import { setImmediate } from "node:timers/promises";
import { createProbes } from "../../../server/http/health.ts";
import shop from "../../fixtures/shop.ts";
import { SHOP, writeFiles } from "../../support/files.ts";
import { tempDir } from "../../support/cleanup.ts";
import { join, spawnServer } from "../../support/server.ts";
import { until } from "../../support/until.ts";

const statuses = (url) =>
  Promise.all(["livez", "readyz", "healthz"].map(async (name) => (await fetch(`${url}/${name}`)).status));

describe("the shutdown delay", () => {
  async function delayOf(setting, isAsked) {
    let delay = 0;
    const runtime = { stopping: true, log: { info: ({ delayMs }) => (delay = delayMs) } };
    const { routes, drain } = createProbes(runtime, setting);
    for (const route of [routes.healthz, routes.livez, ...(isAsked ? [routes.readyz] : [])])
      await route({}, { writeHead() {}, end() {} });
    const isOver = await Promise.race([drain().then(() => true), setImmediate(false)]);
    assert.equal(isOver, delay === 0);
    return delay;
  }

  it("is 5 s once readiness has been asked for, and else none, unless it is set", async () => {
    assert.equal(await delayOf(undefined, true), 5000);
    assert.equal(await delayOf(undefined, false), 0);
    assert.equal(await delayOf(0, true), 0);
    assert.equal(await delayOf(2000, false), 2000);
  });
});

describe("metaroom serve on SIGTERM @slow", () => {
  const spawn = (SHUTDOWN_DELAY_MS) =>
    spawnServer(writeFiles(tempDir(), { "game.ts": SHOP }), { SHUTDOWN_DELAY_MS });

  it("fails readiness alone and plays on, until SIGINT cuts the delay short", async () => {
    const server = await spawn(600_000);
    assert.deepEqual(await statuses(server.url), [200, 200, 200]);
    server.process.child.kill("SIGTERM");
    await until(async () => (await statuses(server.url))[1] === 503);
    // npm passes on a signal that the whole group got, so one often comes twice.
    server.process.child.kill("SIGTERM");
    assert.equal(await (await join(shop, server)).profile.commands.buy({ item: "map" }), 90);
    assert.deepEqual(await statuses(server.url), [200, 503, 200]);
    assert.equal(await server.process.end("SIGINT"), 0);
  });

  it("stops by itself when the delay is over", async () => {
    const server = await spawn(200);
    assert.equal(await server.process.end("SIGTERM"), 0);
    assert.match(server.process.output(), /"delayMs":200,.*No longer ready/);
  });
});
