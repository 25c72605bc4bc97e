import assert from "node:assert/strict";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { availableParallelism } from "node:os";
import { audit } from "../../loadtest/chaos/audit.ts";
import { startCrowd } from "../../loadtest/chaos/bots.ts";
import { seededPlan, startProvider } from "../../loadtest/chaos/provider.ts";
import { placeOf, STOP_MS } from "../../server/cli/instance.ts";
import { pm2Apps } from "../../server/cli/pm2.ts";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { describeWith } from "../support/needs.ts";
import { freePort } from "../support/ports.ts";
import { ROOT, start } from "../support/process.ts";
import { useRedis } from "../support/redis.ts";
import { useMongo } from "../support/stores.ts";
import { until } from "../support/until.ts";
import { clusterEnv, SECRET } from "./support/cluster.ts";

const GAME = `${ROOT}test/cluster/support/with-setup/game.ts`;

async function twoFreePorts() {
  const port = await freePort();
  const next = createServer().listen(port + 1, "127.0.0.1");
  if (!(await once(next, "listening").catch(() => false))) return twoFreePorts();
  await new Promise((resolve) => next.close(resolve));
  return [port, port + 1];
}

/** PM2's command line, on a daemon that ends with the test. */
function ownPm2(settings) {
  const env = {
    ...settings,
    PM2_HOME: tempDir(),
    PM2_DISCRETE_MODE: "true",
    PM2_DISABLE_VERSION_CHECK: "true",
  };
  const pm2 = async (...args) => {
    const run = start(process.execPath, [`${ROOT}node_modules/pm2/bin/pm2`, ...args], { env, cwd: ROOT });
    assert.equal(await run.exited, 0, run.output());
    return run.output();
  };
  afterTest(() => pm2("kill"));
  return pm2;
}

describe("the PM2 configuration", () => {
  const project = (dotEnv) => {
    const folder = tempDir();
    writeFileSync(`${folder}/.env`, dotEnv);
    writeFileSync(`${folder}/game.ts`, "");
    return folder;
  };
  const CLUSTER = `REDIS_URL=redis://127.0.0.1\nMONGO_URI=mongodb://127.0.0.1\nJWT_SECRET=${SECRET}\n`;

  it("runs a project's game on each core, and keeps its secrets from PM2", () => {
    const [app] = pm2Apps({ folder: project(`${CLUSTER}GAME_KEY=hidden`) });
    assert.deepEqual([app.instances, app.exec_mode, app.wait_ready], [availableParallelism(), "fork", true]);
    assert.deepEqual(app.args.slice(-2), ["serve", "."]);
    assert.ok(app.kill_timeout > STOP_MS);
    assert.ok(!JSON.stringify(app).includes(SECRET) && !process.env.GAME_KEY);
    assert.throws(() => pm2Apps({ folder: project(`${CLUSTER}PROCESSES=all`) }), /PROCESSES must be/);
  });

  it("runs one process without Redis, and says so", () => {
    const { warn } = console;
    const warnings = [];
    console.warn = (line) => warnings.push(line);
    afterTest(() => (console.warn = warn));
    assert.equal(pm2Apps({ folder: project("PROCESSES=4") })[0].instances, 1);
    assert.match(warnings.join(), /REDIS_URL is not set.*one process.*4/);
  });

  it("gives each process its own port and public address", () => {
    const second = (publicAddress, port = 2567) =>
      placeOf({ port, publicAddress, redisUrl: "redis://r" }, "1");
    assert.deepEqual(second(undefined), { port: 2568 });
    const own = (privateAddress) => placeOf({ port: 2567, privateAddress, redisUrl: "redis://r" }, "1");
    assert.deepEqual(
      ["10.0.0.7", "[::1]", "a.internal:9000"].map((address) => own(address).privateAddress),
      ["10.0.0.7", "[::1]", "a.internal:9001"],
    );
    assert.equal(second("play.example.com").publicAddress, "play.example.com/2568");
    assert.equal(second("play.example.com:8443/b").publicAddress, "play.example.com:8443/b/2568");
    assert.equal(second("play.example.com:2567").publicAddress, "play.example.com:2568");
    for (const port of [0, 65_535]) assert.throws(() => second(undefined, port), /Set PORT/);
  });
});

describeWith(["redis", "mongod"], "a cluster under PM2", () => {
  const newRedis = useRedis();
  const newMongo = useMongo({ replicaSet: true });

  it("loses no command and no move when it is reloaded under load, and runs setup on each process", async function () {
    this.timeout(240_000);
    const ports = await twoFreePorts();
    const provider = await startProvider(seededPlan(1));
    afterTest(provider.close);
    const env = { ...clusterEnv(newRedis(), newMongo()), PROVIDER_URL: provider.url };
    const pm2 = ownPm2({ ...env, GAME, PROCESSES: 2, PORT: ports[0], DATA_DIR: tempDir() });
    const list = async () => JSON.parse(/^\[\{.*$/m.exec(await pm2("jlist"))[0]);
    await pm2("start", "ecosystem.config.js");
    const urls = ports.map((port) => `http://127.0.0.1:${port}`);
    // PM2 has waited for the ready signals.
    const health = () => Promise.all(urls.map(async (url) => (await fetch(`${url}/healthz`)).status));
    assert.deepEqual(await health(), [200, 200]);

    const crowd = await startCrowd({ urls, size: 40, seed: 1, pauseMs: 200 });
    afterTest(crowd.close);
    await until(() => crowd.deeds.length > 100);
    await pm2("reload", "ecosystem.config.js");
    const sent = crowd.deeds.length;
    await until(() => crowd.deeds.length > sent + 100);

    const { findings } = await audit(crowd, env.MONGO_URI, provider.ledger);
    assert.deepEqual(Object.values(findings).flat(), []);
    assert.deepEqual(await health(), [200, 200]);
    const pay = async (url) => (await fetch(`${url}/paid`, { method: "POST", body: "order-1" })).json();
    assert.deepEqual(await Promise.all(urls.map(pay)), Array(2).fill(["order-1 0"]));
    const processes = (await list()).map(({ pm2_env: app }) => [
      app.exec_mode,
      app.status,
      app.restart_time,
      app.exit_code,
    ]);
    assert.deepEqual(processes, Array(2).fill(["fork_mode", "online", 1, 0]));
  });
});
