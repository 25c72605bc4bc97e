import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import mongoose from "mongoose";
import { afterTest } from "../support/cleanup.ts";
import { describeWith } from "../support/needs.ts";
import { useRedis } from "../support/redis.ts";
import { serve, spawnServer } from "../support/server.ts";
import { useMongo } from "../support/stores.ts";
import { until } from "../support/until.ts";
import { clusterEnv, optionsOf } from "./support/cluster.ts";
import game, { board } from "./support/farms.ts";

const FARMS = fileURLToPath(new URL("support/farms.ts", import.meta.url));
/** This is more than the two processes together ask the store for in one scan for due entities. */
const SENDERS = 2400;
const ATTEMPTS = 7;
const ADMIN_PASSWORD = "a password for one test";
const headers = { authorization: `Basic ${btoa(`admin:${ADMIN_PASSWORD}`)}` };

async function admin({ url }, path, body?) {
  const init = body && { method: "POST", body: JSON.stringify(body) };
  const response = await fetch(`${url}/${path}`, { headers, ...init });
  const text = await response.text();
  assert.equal(response.status, 200, text);
  return text;
}

const run = (server, farm, name, args?) =>
  admin(server, `admin/api/entities/farm/${farm}/commands/${name}`, { args });
const loaded = async (server) =>
  Number(/^metaroom_entities\S* (\d+)/m.exec(await admin(server, "metrics"))[1]);
/** Like `until`, with pauses that leave the busy servers their time. */
const slowly = (condition) =>
  until(() => sleep(250).then(condition), 120_000).catch((cause) => {
    throw new Error(`Waiting for this failed: ${condition}`, { cause });
  });

describeWith(["redis", "mongod"], "a receiver that cannot load, in a cluster of two", () => {
  const newRedis = useRedis();
  const newMongo = useMongo();

  it("keeps its 2,400 senders out of memory, holds up no reminder, and leaves an incident", async function () {
    this.timeout(300_000);
    const env = clusterEnv(newRedis(), newMongo());
    const before = await serve(game, optionsOf(env));
    await before.entity(board.ref()).commands.count();
    await before.close();
    const start = () => spawnServer(FARMS, { ...env, ADMIN_PASSWORD, BROKEN_BOARD: "1", LOG_LEVEL: "fatal" });
    const servers = await Promise.all([start(), start()]);
    const client = new mongoose.mongo.MongoClient(env.MONGO_URI);
    afterTest(() => client.close());
    const farms = client.db().collection("farms.farm");

    // The senders are copies of a real one. They start after some attempts, since the first waits are too
    // short for an entity to leave memory, and the last ones are still too far off for a dead letter.
    await run(servers[0], -1, "post");
    const model = await farms.findOne({ _id: -1 });
    const [[id, message]] = Object.entries(model.outbox);
    const outbox = { [id]: { ...message, attempts: ATTEMPTS, retryAt: message.sentAt } };
    await farms.insertMany(
      Array.from({ length: SENDERS }, (_, _id) => ({ ...model, _id, outbox, wakeAt: message.sentAt })),
    );
    const stillTrying = () =>
      farms.countDocuments({ _id: { $gte: 0 }, [`outbox.${id}.attempts`]: { $gt: ATTEMPTS } });

    // An idle farm leaves memory after 5 s, so this reminder needs the scan that also wakes the senders.
    await run(servers[1], -2, "sow", 8000);
    await slowly(async () => (await farms.findOne({ _id: -2 })).state.count === 1);

    // Every sender has been loaded, and most have left again with their message still to be delivered.
    await slowly(async () => (await stillTrying()) === SENDERS);
    await slowly(async () => (await loaded(servers[0])) + (await loaded(servers[1])) < SENDERS / 2);
    assert.equal(await stillTrying(), SENDERS);

    const { found } = JSON.parse(await admin(servers[1], "admin/api/incidents"));
    const incident = found.find(({ type, command }) => type === "board" && command === "@load");
    assert.match(incident.error.message, /migrat/i);
  });
});
