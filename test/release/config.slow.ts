/** A release's server and today's publish config to one store. */
import assert from "node:assert/strict";
import { tempDir } from "../support/cleanup.ts";
import { describeWith } from "../support/needs.ts";
import { useMongo } from "../support/stores.ts";
import { forEachRelease } from "./support/project.ts";
import { openSite, type Site } from "./support/site.ts";

const publish = (site: Site, price: number) => site.admin("PUT", "config", { values: { price } });
const priceAt = async (site: Site) => (await site.admin("GET", "config")).value.price;

/** Oldest first: the price that each publication set, or "file". */
async function historyAt(site: Site) {
  const { found } = await site.admin("GET", "config/publications");
  assert.ok(found.every(({ by, at }) => by && at));
  const details = found.map(({ id }) => site.admin("GET", `config/publications/${id}`));
  return (await Promise.all(details)).map(({ values }) => values?.price ?? "file").reverse();
}

forEachRelease("its publications of config", (projects) => {
  it("can be listed and restored after an upgrade, a roll-back and another upgrade", async () => {
    const site = await openSite();
    let server = await site.serve(projects.release);
    const deploy = async (project) => {
      await server.end("SIGTERM");
      server = await site.serve(project);
    };
    await publish(site, 1);
    await publish(site, 2);
    await site.admin("DELETE", "config");
    await deploy(projects.today);
    assert.deepEqual([await priceAt(site), await historyAt(site)], [10, [1, 2, "file"]]);
    await site.admin("POST", "config/publications/1/restore", { replaces: 3 });

    await deploy(projects.release);
    assert.equal(await priceAt(site), 1);
    await publish(site, 3);
    await publish(site, 4);
    await deploy(projects.today);
    assert.deepEqual([await priceAt(site), await historyAt(site)], [4, [1, 2, "file", 1, 3, 4]]);
  });

  describeWith(["mongod"], "on MongoDB", () => {
    const mongoUri = useMongo({ replicaSet: true });

    it("and today's follow each other while both run", async () => {
      const store = {
        DATA_DIR: tempDir(),
        MONGO_URI: mongoUri(),
        JWT_SECRET: "a secret that both of the servers share",
      };
      const [old, fresh] = [await openSite(), await openSite()];
      old.store = fresh.store = store;
      await old.serve(projects.release);
      await fresh.serve(projects.today);
      const steps = [
        [fresh, 1],
        [old, 2],
        [fresh, "file"],
        [old, 3],
        [fresh, 4],
        [old, "file"],
        [fresh, 5],
      ];
      for (const [site, price] of steps) {
        await (price === "file" ? site.admin("DELETE", "config") : publish(site, price));
        const expected = price === "file" ? 10 : price;
        assert.deepEqual([await priceAt(old), await priceAt(fresh)], [expected, expected]);
      }
      assert.deepEqual(
        await historyAt(fresh),
        steps.map(([, price]) => price),
      );

      await publish(old, 6);
      await assert.rejects(fresh.admin("PUT", "config", { values: {}, replaces: steps.length }), /CONFLICT/);
    });
  });
});
