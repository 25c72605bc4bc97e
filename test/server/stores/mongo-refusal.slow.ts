import assert from "node:assert/strict";
import mongoose from "mongoose";
import game from "../../fixtures/names.ts";
import { afterTest } from "../../support/cleanup.ts";
import { describeWith } from "../../support/needs.ts";
import { ROOT } from "../../support/process.ts";
import { join, spawnServer } from "../../support/server.ts";
import { inStore } from "../../support/stored.ts";
import { useMongo } from "../../support/stores.ts";
import { until } from "../../support/until.ts";

describeWith(["mongod"], "A command that an operator's text index refuses", () => {
  const newMongo = useMongo();

  it("rejects alone, and leaves an incident with the cause", async () => {
    const mongoUri = newMongo();
    const server = await spawnServer(`${ROOT}test/fixtures/names.ts`, { MONGO_URI: mongoUri });
    const [ann, bob] = [await join(game, server), await join(game, server)];
    const operator = new mongoose.mongo.MongoClient(mongoUri);
    afterTest(() => operator.close());
    const profiles = operator.db().collection("names.profile");
    await profiles.createIndex({ "state.name": "text" });
    const { commands } = ann.profile;
    assert.equal(await commands.speak("de"), "de");

    // These leave in one frame, so the write that MongoDB refuses holds more than the command that is to blame.
    const answers = await Promise.allSettled([
      commands.count(),
      commands.count(),
      commands.speak("ja"),
      commands.count(),
      bob.profile.commands.count(),
    ]);
    assert.deepEqual(
      answers.map((answer) => answer.value ?? answer.reason.code),
      [1, 2, "BAD_STORED_STATE", 3, 1],
    );
    assert.deepEqual([await commands.count(), await bob.profile.commands.count()], [4, 2]);
    assert.equal(ann.profile.state.language, "de");
    const stored = async ({ playerId }) => (await profiles.findOne({ _id: playerId })).state;
    assert.deepEqual(await stored(ann), { name: "", language: "de", count: 4 });
    assert.equal((await stored(bob)).count, 2);

    const incidents = await inStore({ game: game.name, dataDir: "", mongoUri }, (store) =>
      until(() => store.listNotes("incident").then((notes) => notes.length > 0 && notes)),
    );
    for (const { body } of incidents) {
      assert.deepEqual([body.key, body.command], [ann.playerId, "@store"]);
      assert.match(body.error.message, /language override.*17262/);
    }
  });
});
