import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { rawClient } from "../../support/raw-client.ts";
import { until } from "../../support/until.ts";
import { backend, causeDesync, LOGIN, play, serveVault } from "./setup.ts";

async function scrape({ url }): Promise<Record<string, number>> {
  const lines = (await (await fetch(`${url}/metrics`, { headers: LOGIN })).text()).split("\n");
  const samples = lines.filter((line) => /^\w/.test(line)).map((line) => line.split(" "));
  return Object.fromEntries(samples.map(([name, value]) => [name, Number(value)]));
}

describe("metrics", () => {
  it("count commands by outcome, with latency, rooms and connections, under labels that clients cannot grow", async () => {
    const server = await serveVault();
    const series = Object.keys(await scrape(server));
    const ann = await play(server, "ann");
    await Promise.allSettled(Array.from({ length: 10 }, () => ann.profile.commands.buy("hat")));
    await assert.rejects(ann.profile.commands.crash());
    await causeDesync(server, "bob");
    const raw = await rawClient(server.url);
    await raw.command("made up");
    for (let count = 0; count < 11; count++) await raw.command("buy", "hat");

    const figures = await scrape(server);
    const counted = (outcome) => figures[`metaroom_commands_total{entity="profile",outcome="${outcome}"}`];
    assert.deepEqual(["confirmed", "rejected", "desync", "failed"].map(counted), [20, 1, 1, 2]);
    assert.equal(figures.metaroom_command_seconds_count, 24);
    assert.ok(figures.metaroom_command_seconds_sum > 0 && figures.metaroom_commit_seconds_sum > 0);
    assert.deepEqual([figures.metaroom_rooms, figures.metaroom_connections], [3, 3]);
    assert.deepEqual(Object.keys(figures), series);
    const manual = readFileSync("docs/reference/admin-api.md", "utf8");
    for (const name of series)
      assert.ok(manual.includes(`\`${name.replace(/(_bucket|_sum|_count)?(\{.*)?$/, "")}\``), name);
  });

  it("show commands that wait, and an event loop that was held up", async () => {
    const releases = [];
    const services = { appraise: () => new Promise((resolve) => releases.push(resolve)) };
    const server = await serveVault({ backend: { ...backend, services }, serviceTimeoutMs: 60_000 });
    const { commands } = (await play(server, "ann")).profile;
    const all = Promise.all([commands.dig(), commands.roll(), commands.roll()]);
    await until(async () => (await scrape(server)).metaroom_queued_jobs === 2);
    releases[0](1);
    await all;
    assert.equal((await scrape(server)).metaroom_queued_jobs, 0);
    await until(async () => {
      await sleep(50);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
      await sleep(1);
      return (await scrape(server))['metaroom_event_loop_delay_seconds{quantile="1"}'] > 0.15;
    });
  });

  it("open to METRICS_TOKEN, which opens nothing else", async () => {
    const metricsToken = "0123456789abcdef";
    const server = await serveVault({ metricsToken });
    const statusOf = async (path, token) =>
      (await fetch(server.url + path, { headers: { authorization: `Bearer ${token}` } })).status;
    assert.equal(await statusOf("/metrics", metricsToken), 200);
    assert.equal(await statusOf("/admin/api/game", metricsToken), 401);
    await server.restart({ adminPassword: undefined });
    assert.equal(await statusOf("/metrics", metricsToken), 200);
    assert.equal(await statusOf("/metrics", "another"), 401);
  });
});
