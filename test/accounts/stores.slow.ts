import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { openEngine } from "../../server/start/engine.ts";
import { clusterEnv, spawnPair } from "../cluster/support/cluster.ts";
import { api, PASSWORD } from "../server/admin/setup.ts";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { describeWith } from "../support/needs.ts";
import { FROM_SOURCE, start, startCli } from "../support/process.ts";
import { post } from "../support/raw-client.ts";
import { startRedis } from "../support/redis.ts";
import { useMongo } from "../support/stores.ts";
import { until } from "../support/until.ts";
import {
  answersTo,
  as,
  backend,
  ending,
  GAME,
  game,
  namesOf,
  play,
  SECRET,
  servePurse,
  stockGuest,
} from "./setup.ts";

const DYING = fileURLToPath(new URL("dying.ts", import.meta.url));
const codesOf = (answers) => answers.map(({ status, code }) => (status === 200 ? "ok" : code)).sort();

/** Sends requests at once, to the servers in turn. */
async function checkRaces(servers) {
  const atOnce = (count: number, send) =>
    Promise.all(Array.from({ length: count }, (_, n) => send(servers[n % servers.length], n)));
  const redeem =
    (transferCode) =>
    ({ url }) =>
      post(`${url}/auth/transfer`, { transferCode, deviceKey: randomUUID() });
  for (const name of ["ann", "bob", "cy"]) {
    const guests = await atOnce(6, (server) => stockGuest(server));
    const links = await atOnce(6, (_, n) => guests[n].call("link", as(name)));
    assert.deepEqual(codesOf(links), [...Array(5).fill("LOGIN_TAKEN"), "ok"]);
    const winner = guests[links.findIndex(({ logins }) => logins)];
    for (const { details } of links) assert.equal(details?.playerId ?? winner.playerId, winner.playerId);
    assert.equal(
      (await atOnce(6, (_, n) => guests[n].call("list"))).flatMap(({ logins }) => logins).length,
      7,
    );

    const unlinks = await atOnce(2, (server, n) =>
      winner.call("unlink", { login: ["device", "studio"][n] }, server),
    );
    assert.deepEqual(codesOf(unlinks), ["LAST_LOGIN", "ok"]);

    const firsts = await atOnce(6, ({ url }) => post(`${url}/auth/provider`, as(name, "console")));
    assert.deepEqual(
      [codesOf(firsts), new Set(firsts.map(({ playerId }) => playerId)).size],
      [Array(6).fill("ok"), 1],
    );
  }
  const { code } = await (await stockGuest(servers[0])).call("transfer-code");
  assert.deepEqual(codesOf(await atOnce(6, redeem(code))), [...Array(5).fill("INVALID_CODE"), "ok"]);

  // A period may end during the guesses, and then it has two limits.
  const period = () => Math.floor(Date.now() / 600_000);
  const began = period();
  const counted = codesOf(await atOnce(30, redeem("AAAA-AAAA-AAAA")));
  const wrong = counted.lastIndexOf("INVALID_CODE") + 1;
  assert.ok(wrong === 10 || (period() !== began && wrong <= 20), `${wrong} guesses were answered`);
  assert.deepEqual(counted.slice(wrong), Array(30 - wrong).fill("TOO_MANY_GUESSES"));
}

async function checkDeath(mongoUri?: string) {
  const dataDir = tempDir();
  const env = { DATA_DIR: dataDir, MONGO_URI: mongoUri ?? "", JWT_SECRET: SECRET };
  const dying = start(process.execPath, [...FROM_SOURCE, DYING], { env, cwd: dataDir });
  const logins = JSON.parse((await dying.printed(/^\{.*\}$/m))[0]);
  assert.equal(await dying.exited, null);

  const server = await servePurse({ dataDir, mongoUri });
  const call = (name, route) => post(`${server.url}/account/${route}`, {}, logins[name].token);
  const rival = await stockGuest(server);
  const clash = async (name) => (await rival.call("link", as(name))).details?.playerId;
  // A link that got as far as its claim is finished, and any other leaves the login free.
  assert.deepEqual(
    [await clash("ann"), await clash("bob"), await clash("di")],
    [undefined, logins.bob.playerId, undefined],
  );
  assert.equal(await clash("cy"), (await play(server, as("cy"))).playerId);
  const lists = await Promise.all(
    ["ann", "bob", "di"].map(async (name) => namesOf((await call(name, "list")).logins)),
  );
  assert.deepEqual(lists, [["device"], ["device", "studio:bob"], ["device"]]);
  // The client repeats the request that got no answer.
  assert.equal((await call("ed", "sign-out-everywhere")).code, "SIGNED_OUT");
  assert.deepEqual(await answersTo(server, logins.ed), ["SIGNED_OUT"]);
}

describe("accounts on the embedded store", () => {
  it("settle races", async () => checkRaces([await servePurse()]));
  it("outlast a server that is killed between two writes", () => checkDeath());
});

for (const replicaSet of [false, true]) {
  describeWith(
    ["mongod", "redis"],
    `accounts on ${replicaSet ? "a replica set" : "a standalone MongoDB"}`,
    function () {
      this.timeout(180_000);
      const newUri = useMongo({ replicaSet });

      async function startTwo(mongoUri = newUri()) {
        const redis = await startRedis();
        afterTest(redis.stop);
        return spawnPair({ ...clusterEnv(redis.url, mongoUri), ADMIN_PASSWORD: PASSWORD }, GAME);
      }

      it("settle races across processes", async () => checkRaces(await startTwo()));
      it("outlast a server that is killed between two writes", () => checkDeath(newUri()));
      if (replicaSet) return;

      it("are revoked on every process, also on those that are not told", async () => {
        const mongoUri = newUri();
        const servers = await startTwo(mongoUri);
        const everywhere = (name) =>
          Promise.all(
            servers.flatMap((server) =>
              ["websocket", "polling"].map((transport) => play(server, { ...as(name), transport })),
            ),
          );
        const logIn = (name) => post(`${servers[0].url}/auth/provider`, as(name));

        const [told, ann] = [await everywhere("ann"), await logIn("ann")];
        await told[0].account.signOutEverywhere();
        for (const session of told.slice(1)) assert.equal(await ending(session), "SIGNED_OUT");
        for (const server of servers) assert.deepEqual(await answersTo(server, ann), ["SIGNED_OUT"]);
        assert.equal(await told[0].profile.commands.earn(1), 1);

        // This engine has no Redis, so nobody hears of what it does.
        const silent = await openEngine({ game, backend, mongoUri, dataDir: tempDir(), logLevel: "silent" });
        afterTest(silent.close);
        const [untold, bob] = [await everywhere("bob"), await logIn("bob")];
        await silent.accounts.book.signOut(bob.playerId);
        for (const session of untold) assert.equal(await ending(session), "SIGNED_OUT");
        for (const server of servers)
          await until(async () => `${await answersTo(server, bob)}` === "SIGNED_OUT");
      });

      it("travel through export and import, from the embedded store", async () => {
        const server = await servePurse();
        const guest = await stockGuest(server);
        const deviceKey = randomUUID();
        await guest.call("link", as("ann"));
        await guest.call("link", { deviceKey });
        const renewed = await guest.call("sign-out-everywhere", { deviceKey });
        const [mongoUri, file] = [newUri(), join(tempDir(), "purse.jsonl")];
        await server.restart({ mongoUri }, async () => {
          for (const [command, MONGO_URI] of [
            ["export", ""],
            ["import", mongoUri],
          ]) {
            const run = startCli([command, GAME, file], {
              cwd: server.dataDir,
              env: { DATA_DIR: server.dataDir, MONGO_URI },
            });
            assert.equal(await run.exited, 0, run.output());
          }
        });
        for (const options of [as("ann"), { deviceKey }])
          assert.equal((await play(server, options)).playerId, guest.playerId);
        await assert.rejects(play(server, { deviceKey: guest.deviceKey }), { code: "SIGNED_OUT" });
        assert.deepEqual(
          [await answersTo(server, guest), await answersTo(server, renewed)],
          [["SIGNED_OUT"], ["ok"]],
        );
        assert.equal((await api(server, "GET logins?provider=studio&subject=ann")).player, guest.playerId);
      });
    },
  );
}
