import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { clusterEnv, SECRET } from "../../cluster/support/cluster.ts";
import { afterTest } from "../../support/cleanup.ts";
import { describeWith } from "../../support/needs.ts";
import { post, reserve } from "../../support/raw-client.ts";
import { startRedis } from "../../support/redis.ts";
import { spawnServer } from "../../support/server.ts";
import { useMongo } from "../../support/stores.ts";
import { until } from "../../support/until.ts";
import { api, attempt, PASSWORD, play } from "../admin/setup.ts";
import game from "./club/game.ts";

const CLUB = fileURLToPath(new URL("club", import.meta.url));
const membersOn = async (server) => (await api(server, "GET entities/club/chess")).document.state.members;

/** Starts a server, and begins to erase Ann on it. It gets as far as the hook. */
async function stuckInHook(env) {
  const server = await spawnServer(CLUB, { ...env, ADMIN_PASSWORD: PASSWORD, HANG_IN_HOOK: "1" });
  const login = await post(`${server.url}/auth/login`, { credentials: "ann" });
  const ann = await play(server, "ann", game);
  ann.on("error", () => {});
  await ann.profile.commands.enrol({ name: "Annabel", club: "chess" });
  await until(async () => (await attempt(server, "GET entities/club/chess")).status === 200);
  attempt(server, "DELETE players/ann").catch(() => {});
  await server.process.printed(/The hook hangs/);
  assert.deepEqual(await membersOn(server), { ann: "Annabel" });
  return { server, login };
}

async function assertFinishes(server, login) {
  await server.process.printed(/A player was erased/);
  assert.deepEqual(await membersOn(server), {});
  assert.equal((await reserve(server.url, login)).code, "ERASED");
  await until(async () => (await attempt(server, "GET players/ann")).status === 404);
}

describe("An erasure whose process is killed", () => {
  it("is finished by the next start", async () => {
    const { server, login } = await stuckInHook({ JWT_SECRET: SECRET });
    await server.kill();
    const env = { DATA_DIR: server.dataDir, ADMIN_PASSWORD: PASSWORD, JWT_SECRET: SECRET };
    await assertFinishes(await spawnServer(CLUB, env), login);
  });
});

describeWith(["mongod", "redis"], "An erasure whose process in a cluster is killed", () => {
  const mongoUri = useMongo();

  it("is finished by another process", async () => {
    const redis = await startRedis();
    afterTest(redis.stop);
    const env = clusterEnv(redis.url, mongoUri());
    const { server, login } = await stuckInHook(env);
    const other = await spawnServer(CLUB, { ...env, ADMIN_PASSWORD: PASSWORD });
    await server.kill();
    await assertFinishes(other, login);
  });
});
