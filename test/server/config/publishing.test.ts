import assert from "node:assert/strict";
import { z } from "zod";
import { onEachStore } from "../../support/stores.ts";
import { api, attempt, LOGIN } from "../admin/setup.ts";
import { gameWith, serveShop, Shop } from "./setup.ts";

const pathsOf = ({ problems }) => problems.map(({ path }) => path.join("."));

describe("publishing a config", () => {
  it("applies a transform once, whether the values come from the file, the store or the history", async () => {
    const server = await serveShop(Shop, { config: { $schema: "shop.json", waitSeconds: 30 } });
    const publishUnedited = async () => {
      const { input, current } = await api(server, "GET config");
      return api(server, "PUT config", { values: input, replaces: current });
    };
    assert.equal((await publishUnedited()).value.waitSeconds, 30_000);
    await server.restart({ config: undefined });
    assert.equal((await publishUnedited()).value.waitSeconds, 30_000);
    assert.deepEqual((await api(server, "DELETE config")).input, {});
    assert.equal((await publishUnedited()).value.waitSeconds, 1000);
    assert.equal((await api(server, "POST config/publications/1/restore")).value.waitSeconds, 30_000);
  });

  it("names every wrong field and repeated name at once, and stores nothing", async () => {
    const server = await serveShop();
    const text =
      '{"values":{"price":1,"price":2,\n"items":[{"prise":1200},{"id":"a","\\u0069d":"b"}],"motto":5}}';
    const { status, body } = await attempt(server, "PUT config", text);
    assert.deepEqual([status, body.code], [400, "BAD_CONFIG"]);
    assert.deepEqual(pathsOf(body), ["price", "items.1.id", "items.0.prise", "motto"]);
    assert.equal(body.problems[2].suggestion, "price");
    assert.match(body.error, /"items.1.id" is given twice, the second time in line 2/);
    assert.equal((await api(server, "GET config")).current, 0);
  });

  it("refuses a request that is malformed, too large or too deep", async () => {
    const server = await serveShop(z.any());
    const cases = [
      ["PUT config", { values: null }, 400, /is null/],
      ["PUT config", '{"values":{},"values":{}}', 400, /each once/],
      ["PUT config", '{"values":{"a":1e999}}', 400, /too large/],
      ["PUT config", '{"values":\n{"a":1,}}', 400, /:2:8: .*remove the comma/],
      ["PUT config", `{"values":${"[".repeat(100_000)}`, 400, /more than 64 deep/],
      ["PUT config", `{"values":${"[".repeat(33)}${"]".repeat(33)}}`, 413, /32 levels/],
      ["PUT config", { values: ["x".repeat(1_000_000)] }, 413, /1000000 bytes/],
      ["PUT config", { values: {}, replace: 0 }, 400, /"replaces"/],
      ["PUT config", { values: {}, replaces: null }, 400, /id of a publication/],
      ["PUT config", { values: {}, replaces: -1 }, 400, /id of a publication/],
      ["PUT config", { values: {}, replaces: 5 }, 409, /latest is 0/],
      ["DELETE config?replaces=1", { replaces: 0 }, 400, /once/],
      ["GET config/publications/1", undefined, 404, /does not exist/],
      ["POST config/publications/first/restore", {}, 400, /id of a publication/],
    ];
    for (const [request, body, status, message] of cases) {
      const answer = await attempt(server, request, body);
      assert.match(answer.body.error, message);
      assert.equal(answer.status, status, answer.body.error);
    }
    assert.equal((await api(server, "GET config")).current, 0);
  });

  it("reads a body in the encodings of a config file, and refuses a legacy code page", async () => {
    const server = await serveShop();
    const put = async (body) =>
      (await fetch(`${server.url}/admin/api/config`, { method: "PUT", headers: LOGIN, body })).json();
    const text = '{"values":{"motto":"é"}}';
    for (const encoding of ["utf8", "utf16le"])
      assert.equal((await put(Buffer.from(`\uFEFF${text}`, encoding))).value.motto, "é");
    assert.match((await put(Buffer.from(text, "latin1"))).error, /not UTF-8/);
  });

  it("refuses to restore what no longer fits, with the fields", async () => {
    const server = await serveShop();
    await api(server, "PUT config", { values: { price: 500, motto: "old" } });
    await api(server, "PUT config", { values: { price: 5 } });
    await server.restart({ game: gameWith(z.object({ price: z.int().max(100).default(1) })) });
    const { status, body } = await attempt(server, "POST config/publications/1/restore", { replaces: 2 });
    assert.deepEqual([status, body.code, pathsOf(body)], [400, "BAD_CONFIG", ["motto", "price"]]);
    assert.deepEqual(pathsOf(await api(server, "GET config/publications/1")), ["motto", "price"]);
    assert.equal((await api(server, "GET config")).value.price, 5);
  });

  it("tells an item that was put into a list as one change, and cuts a long difference short", async () => {
    const server = await serveShop();
    const changesOf = async (items) => {
      const { current } = await api(server, "PUT config", { values: { items } });
      return (await api(server, `GET config/publications/${current}`)).changes;
    };
    const items = Array.from({ length: 300 }, (_, price) => ({ price }));
    assert.equal((await changesOf(items)).found[0].after.length, 201);
    assert.deepEqual(await changesOf(items.toSpliced(1, 0, { id: "new" })), {
      found: [{ field: "items.1", after: '{"id":"new"}' }],
      more: false,
    });
    const { found, more } = await changesOf(items.map(({ price }) => ({ price: price + 1000 })));
    assert.deepEqual([found.length, more], [200, true]);
  });
});

onEachStore("the config's history", (mongoUri) => {
  it("refuses a publication, withdrawal or restore from a stale tab, with the difference", async () => {
    const server = await serveShop(Shop, { mongoUri: mongoUri(), config: { price: 20 } });
    await api(server, "PUT config", { values: { price: 5 }, replaces: 0 });
    const { status, body } = await attempt(server, "PUT config", {
      values: { price: 20, motto: "hi" },
      replaces: 0,
    });
    assert.deepEqual([status, body.code, body.current], [409, "CONFLICT", 1]);
    assert.deepEqual(body.theirs.found, [{ field: "price", before: "20", after: "5" }]);
    assert.deepEqual(body.yours.found, [
      { field: "price", before: "5", after: "20" },
      { field: "motto", after: '"hi"' },
    ]);
    assert.equal((await attempt(server, "DELETE config?replaces=0")).status, 409);
    assert.equal((await api(server, "GET config")).value.price, 5);

    await api(server, "DELETE config", { replaces: 1 });
    for (const replaces of [0, 1]) {
      assert.equal((await attempt(server, "PUT config", { values: {}, replaces })).status, 409);
      assert.equal((await attempt(server, "POST config/publications/1/restore", { replaces })).status, 409);
    }
    const racing = [1, 2, 3].map((price) =>
      attempt(server, "PUT config", { values: { price }, replaces: 2 }),
    );
    assert.deepEqual((await Promise.all(racing)).map(({ status }) => status).sort(), [200, 409, 409]);
  });

  it("lists who changed what, page by page, and audits a restore", async () => {
    const server = await serveShop(Shop, { mongoUri: mongoUri(), config: { price: 20 } });
    for (let price = 1; price <= 11; price++) await api(server, "PUT config", { values: { price } });
    await api(server, "DELETE config");
    assert.equal((await api(server, "POST config/publications/3/restore", { replaces: 12 })).value.price, 3);
    await server.restart();

    const { found, more } = await api(server, "GET config/publications?limit=12");
    assert.deepEqual([found.length, more], [12, true]);
    assert.match(found[0].by, /127\.0\.0\.1|::1/);
    assert.deepEqual(
      found
        .slice(0, 3)
        .map(({ id, replaces, source, restores, changes }) => [
          id,
          replaces,
          source,
          restores,
          changes.found,
        ]),
      [
        [13, 12, "published", 3, [{ field: "price", before: "20", after: "3" }]],
        [12, 11, "file", undefined, [{ field: "price", before: "11", after: "20" }]],
        [11, 10, "published", undefined, [{ field: "price", before: "10", after: "11" }]],
      ],
    );
    const rest = await api(server, "GET config/publications?before=2");
    assert.deepEqual([rest.found.map(({ id }) => id), rest.more], [[1], false]);
    assert.deepEqual(
      (await api(server, "GET audit?limit=3")).found.map(({ action, detail }) => [action, detail]),
      [
        ["restore", { id: 13, replaces: 12, restores: 3, values: { price: 3 } }],
        ["withdraw", { id: 12, replaces: 11 }],
        ["publish", { id: 11, replaces: 10, values: { price: 11 } }],
      ],
    );
    assert.equal((await api(server, "POST config/publications/12/restore")).source, "file");
  });
});
