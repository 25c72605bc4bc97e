import assert from "node:assert/strict";
import { PassThrough, Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { z } from "zod";
import { PublishedConfig, publishedConfigProblems } from "../../../server/admin/published-config.ts";
import { Runtime } from "../../../server/runtime/runtime.ts";
import { checkConfig, parseConfig } from "../../../server/runtime/support/config.ts";
import { memoryStore } from "../../../server/stores/memory.ts";
import { exportData, importData } from "../../../server/stores/transfer.ts";
import { api, LOGIN } from "../admin/setup.ts";
import { gameWith, Item, serveShop, Shop } from "./setup.ts";

const SINGLE = { format: 1, kind: "config", id: "published" };

/** A process's view of the config in this store. */
async function processOn(store, schema = Shop, file = undefined) {
  const game = gameWith(schema);
  const errors = [];
  const log = { debug() {}, info() {}, warn() {}, error: (fields) => errors.push(fields) };
  const config = new PublishedConfig(new Runtime({ game, store, log, config: parseConfig(game, file) }));
  await config.refresh();
  return {
    errors,
    config,
    value: () => config.refresh().then(() => config.status.value),
    async publish(values) {
      await config.publish({ values, replaces: undefined, leftOut: checkConfig(game, values).leftOut() });
      return config.announce();
    },
  };
}

describe("a publication that meets other rules", () => {
  it("keeps its prices on a process that does not know its new fields, which says so once", async () => {
    const store = memoryStore();
    const old = await processOn(store, Shop, { price: 20, motto: "from the file" });
    const items = z.array(Item.extend({ colour: z.string() }));
    const fresh = await processOn(store, Shop.extend({ tax: z.int().default(0), items: items.default([]) }));
    const values = { price: 5, tax: 1, items: [{ price: 3, colour: "red" }] };
    await fresh.publish(values);

    const expected = { price: 5, motto: "", waitSeconds: 1000, items: [{ id: "", price: 3 }] };
    assert.deepEqual([await old.value(), await old.value()], [expected, expected]);
    assert.equal(old.errors.length, 1);
    assert.match(old.errors[0].problem, /no field "tax".*no field "items.0.colour"/s);
    assert.deepEqual([old.config.status.source, old.config.status.input], ["published", values]);
    assert.match((await old.config.announce())[0], /"tax"/);
    assert.deepEqual([(await fresh.value()).tax, fresh.errors], [1, []]);
  });

  it("takes a renamed or retyped field from the publications before it, also after a restart", async () => {
    const store = memoryStore();
    const old = await processOn(store, Shop, { price: 20 });
    await old.publish({ price: 5, motto: "one", items: [{ price: 3 }], waitSeconds: 2 });
    const fresh = await processOn(
      store,
      z.object({
        cost: z.int().default(0),
        motto: z.any(),
        waitSeconds: z.number(),
        items: z.array(z.object({ cost: z.int() })),
      }),
      { motto: "", waitSeconds: 0, items: [] },
    );
    await fresh.publish({ cost: 6, motto: "two", items: [{ cost: 4 }], waitSeconds: 2 });
    await fresh.publish({ cost: 7, motto: { en: "three" }, items: [{ cost: 4 }], waitSeconds: 3 });
    const expected = { price: 5, motto: "two", waitSeconds: 3000, items: [{ id: "", price: 3 }] };
    assert.deepEqual(await old.value(), expected);
    assert.deepEqual(await (await processOn(store, Shop, { price: 20 })).value(), expected);
  });

  it("gives way to the earlier config as a whole if no field is to blame, but not to one before a withdrawal", async () => {
    const store = memoryStore();
    const lax = await processOn(store);
    const strict = await processOn(
      store,
      Shop.refine(({ price, motto }) => price > motto.length),
      { price: 20 },
    );
    await lax.publish({ price: 5 });
    await lax.publish({ price: 1, motto: "long" });
    assert.equal((await strict.value()).price, 5);
    await lax.publish(undefined);
    await lax.publish({ price: 1, motto: "long" });
    assert.deepEqual([(await strict.value()).price, strict.config.status.source], [20, "file"]);
  });

  it("counts its fields in the metrics after a deploy, and is whole again after the roll-back", async () => {
    const server = await serveShop();
    await api(server, "PUT config", { values: { price: 5, motto: "hi" } });
    await server.restart({ game: gameWith(Shop.omit({ motto: true })) });
    assert.equal((await api(server, "GET config")).value.price, 5);
    const metrics = await (await fetch(`${server.url}/metrics`, { headers: LOGIN })).text();
    assert.match(metrics, /^metaroom_config_problems 1$/m);
    await server.restart({ game: gameWith(Shop) });
    const { value, problem } = await api(server, "GET config");
    assert.deepEqual([value.motto, problem], ["hi", undefined]);
  });

  it("is checked in a store and in an export's notes", async () => {
    const store = memoryStore();
    const game = gameWith(Shop.omit({ motto: true }));
    assert.deepEqual(await publishedConfigProblems(game, store), []);
    await (await processOn(store)).publish({ price: 1, motto: "hi" });
    const notes = [];
    for await (const { note } of store.dump()) notes.push(note);
    for (const from of [store, notes])
      assert.deepEqual(
        (await publishedConfigProblems(game, from)).map(({ path }) => path),
        [["motto"]],
      );
  });
});

describe("stored publications", () => {
  it("run as Metaroom 0.1 ran them, if it let an unknown field in a list pass", async () => {
    const store = memoryStore();
    await store.putNote({
      ...SINGLE,
      body: { at: 1, values: { price: 3, items: [{ price: 4, note: "" }] } },
    });
    const { value, errors } = await processOn(store, Shop, { motto: "from the file" });
    assert.deepEqual(await value(), {
      price: 3,
      motto: "",
      waitSeconds: 1000,
      items: [{ id: "", price: 4 }],
    });
    assert.match(errors[0].problem, /"items.0.note"/);
  });

  it("are in force though their process died before it made the copy for Metaroom 0.1", async () => {
    const store = memoryStore();
    const other = await processOn(store);
    for (const values of [{ price: 1 }, { price: 2 }, undefined, { price: 3 }]) {
      await (await processOn(store)).config.publish({ values, replaces: undefined });
      assert.equal((await other.value()).price, values?.price ?? 10);
      assert.deepEqual((await store.getNote("config", "published")).body?.values, values);
    }
    assert.equal(other.config.status.current, 4);
  });

  it("are neither used nor replaced if their format is newer", async () => {
    const store = memoryStore();
    const running = await processOn(store);
    await running.publish({ price: 5 });
    await store.putNote({ format: 2, kind: "publication", id: "2".padStart(16, "0"), body: "unknown" });
    for (const step of [running.value, () => running.publish({}), () => processOn(store)])
      await assert.rejects(step, { code: "OUTDATED", message: /format 2/ });
    assert.equal(running.config.status.value.price, 5);
  });

  it("are those of the export after an import over a store that has later ones", async () => {
    const store = memoryStore();
    const { publish } = await processOn(store);
    await publish({ waitSeconds: 30 });
    const stream = new PassThrough();
    const [exported] = await Promise.all([text(stream), exportData(store, stream, { game: "shop" })]);
    await publish({ waitSeconds: 40 });
    await importData(store, Readable.from([exported]), { game: "shop", overwrite: true });
    const { current, value } = (await processOn(store)).config.status;
    assert.deepEqual([current, value.waitSeconds], [1, 30_000]);
  });
});
