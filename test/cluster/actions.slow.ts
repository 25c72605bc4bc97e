import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { GAME } from "../../loadtest/chaos/fleet.ts";
import game from "../../loadtest/chaos/game.ts";
import { startProvider } from "../../loadtest/chaos/provider.ts";
import { afterTest } from "../support/cleanup.ts";
import { describeWith } from "../support/needs.ts";
import { useRedis } from "../support/redis.ts";
import { join, spawnServer } from "../support/server.ts";
import { useMongo } from "../support/stores.ts";
import { until } from "../support/until.ts";
import { clusterEnv, documents } from "./support/cluster.ts";

describeWith(["redis", "mongod"], "an action whose process is killed during the attempt", () => {
  const newRedis = useRedis();
  const newMongo = useMongo({ replicaSet: true });

  it("is tried again by another process under the same id, and answered once", async () => {
    // The owner dies inside the provider's handling of the first call, so it never learns of the shipment.
    const provider = await startProvider((_call, earlier) => {
      if (earlier > 0) return "answer";
      owner.process.child.kill("SIGKILL");
      return "lose answer";
    });
    afterTest(provider.close);
    const env = { ...clusterEnv(newRedis(), newMongo()), PROVIDER_URL: provider.url };
    const owner = await spawnServer(GAME, env);
    const deviceKey = randomUUID();
    const ann = await join(game, owner, { deviceKey });
    ann.on("error", () => {});
    const survivor = await spawnServer(GAME, env);

    // The answer may die with the owner. No client brings Ann's profile to the survivor, which must find it by itself.
    ann.profile.commands.order({ id: "mug", amount: 10, hasOnFail: true }).catch(() => {});
    await until(() => provider.ledger.calls.length > 0);
    ann.network.offline = true;
    await owner.process.exited;
    const { state } = await until(async () => {
      const document = (await documents(env.MONGO_URI)).get(`profile:${ann.playerId}`);
      return Object.keys(document.outbox).length === 0 && document;
    });

    const { calls, shipments } = provider.ledger;
    assert.ok(calls.length >= 2);
    assert.equal(new Set(calls.map(({ key }) => key)).size, 1);
    assert.equal(shipments.length, 1);
    const [{ price, parcel }] = shipments;
    assert.deepEqual(state.ledger, [`mug ${-price}`, `done:mug 0 ${parcel}`]);
    assert.deepEqual([...(await join(game, survivor, { deviceKey })).profile.state.ledger], state.ledger);
  });
});
