import assert from "node:assert/strict";
import { openStore } from "../../../server/stores/open.ts";
import { onEachStore } from "../../support/stores.ts";
import { until } from "../../support/until.ts";
import { api, play, serveVault } from "../admin/setup.ts";

onEachStore(
  "a published config",
  (mongoUri) => {
    it("reaches clients at once, outlasts a restart, and gives way to the file when withdrawn", async () => {
      const server = await serveVault({
        mongoUri: mongoUri(),
        config: { price: 20, motto: "from the file" },
      });
      const ann = await play(server, "ann");
      const heard = [];
      ann.on("config", (config) => heard.push(config));
      await api(server, "PUT config", { values: { price: 5 } });
      await until(() => heard.length);
      assert.deepEqual(heard, [{ price: 5, motto: "" }]);
      const bought = ann.profile.commands.buy("hat");
      assert.equal(ann.profile.state.gold, 95);
      await bought;

      await server.restart({ config: { price: 30 } });
      assert.equal(await ann.profile.commands.buy("hat"), 90);
      assert.equal((await api(server, "DELETE config")).source, "file");
      assert.equal(await ann.profile.commands.buy("hat"), 60);
      await server.restart();
      assert.equal((await play(server, "bob")).config.price, 30);
      assert.deepEqual((await api(server, "GET incidents")).found, []);
    });

    it("makes no desync of commands that were predicted with the old one", async () => {
      const server = await serveVault({ mongoUri: mongoUri() });
      const ann = await play(server, "ann");
      ann.network.offline = true;
      const waiting = [ann.profile.commands.buy("hat"), ann.profile.commands.buy("hat")];
      assert.equal(ann.profile.state.gold, 80);
      await api(server, "PUT config", { values: { price: 1 } });
      ann.network.offline = false;
      assert.deepEqual(await Promise.all(waiting), [99, 98]);

      await api(server, "POST entities/profile/ann/commands/grant", { args: { gold: 1_000_000 } });
      await until(() => ann.profile.state.gold > 100);
      ann.network.latency = 5;
      let surprises = 0;
      const buying = async () => {
        while (surprises < 10) {
          const bought = ann.profile.commands.buy("hat");
          const predicted = ann.profile.state.gold;
          if ((await bought) !== predicted) surprises++;
        }
      };
      const publishing = async () => {
        for (let turn = 0; surprises < 10; turn++)
          await api(server, "PUT config", { values: { price: 2 + (turn % 7) } });
      };
      await Promise.all([buying(), buying(), publishing()]);
      assert.equal(
        ann.profile.state.gold,
        (await api(server, "GET entities/profile/ann")).document.state.gold,
      );
      await server.restart();
      assert.deepEqual((await api(server, "GET incidents")).found, []);
    });

    it("is set aside, with the reason, if it does not fit the rules of a deploy", async () => {
      const options = { mongoUri: mongoUri(), config: { price: 20 } };
      const server = await serveVault(options);
      await server.restart({}, async () => {
        const store = await openStore({ ...options, game: "vault", dataDir: server.dataDir });
        await store.putNote({
          format: 1,
          kind: "config",
          id: "published",
          body: { at: 1, values: { cost: 1 } },
        });
        await store.close();
      });
      const { source, value, problem } = await api(server, "GET config");
      assert.deepEqual([source, value.price], ["file", 20]);
      assert.match(problem, /no field "cost"/);
    });
  },
  { replicaSet: true },
);
