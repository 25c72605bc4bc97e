import assert from "node:assert/strict";
import { onEachStore } from "../../support/stores.ts";
import { until } from "../../support/until.ts";
import { guild, profile, serveMarket, shop } from "./market/setup.ts";
import { api, attempt } from "./setup.ts";

onEachStore("The admin's search", (mongoUri) => {
  let server;
  const search = (text, rest = "") => api(server, `GET search?q=${encodeURIComponent(text)}${rest}`);
  const labels = async (text) => (await search(text)).found.map(({ label }) => label);
  const found = (key, title, region = "eu", level = 1) =>
    server.entity(guild.ref(key)).commands.set({ title, region, level });

  beforeEach(async () => {
    server = await serveMarket({ mongoUri: mongoUri() });
    await until(async () => (await search("x")).unsearched.length === 0);
  });

  it("finds players and other entities by name in any letter case, by id, by login and by a number", async () => {
    const [ann, bob] = [await shop(server, "p-1"), await shop(server, "p-2")];
    await ann.profile.commands.rename("Ann Lee");
    await bob.profile.commands.rename("Ann");
    await ann.account.link("email", "lee@example.com");
    await server.entity(profile.ref("p-2")).commands.grant(42);
    await bob.close();
    await Promise.all([found(42, "ANNEX"), found(2, "Änne's", "us"), found(3, "Annals", "us")]);

    assert.deepEqual(await labels("aNN"), ["Ann", "Ann Lee", "ANNEX", "Annals"]);
    assert.deepEqual(await labels("äN"), ["Änne's"]);
    const hit = { type: "profile", key: "p-1", name: "Ann Lee", label: "Ann Lee", online: true, exact: true };
    for (const [text, foundBy] of [
      [" Ann Lee ", { kind: "index", index: "name", value: "annlee" }],
      ["p-1", { kind: "key" }],
      ["Lee@example.com", { kind: "login", provider: "email" }],
    ])
      assert.deepEqual(await search(text), { found: [{ ...hit, foundBy }], more: false, unsearched: [] });
    const byNumber = await search("42");
    assert.deepEqual(
      byNumber.found.map(({ label, foundBy }) => [label, foundBy.index]),
      [
        ["Ann", "gems"],
        ["ANNEX", undefined],
      ],
    );
    assert.deepEqual(
      byNumber.unsearched.map(({ index }) => index),
      ["weekly"],
    );
    for (const text of [".*", "%", '{"$ne":1}', "\0", "😀"]) assert.deepEqual(await labels(text), []);

    assert.deepEqual(
      (await api(server, "GET players")).found.map(({ name }) => name),
      ["Ann Lee", "Ann"],
    );
    assert.equal((await api(server, "GET players/p-2")).name, "Ann");
    assert.equal((await api(server, "GET entities/guild/42")).name, "ANNEX");
  });

  it("finds the one among many that start alike, and says that there are more", async () => {
    await Promise.all(Array.from({ length: 30 }, (_, key) => found(key + 1, `Dra${key}`)));
    await Promise.all([found(98, "dRAGON"), found(99, "Dragons")]);
    const exact = await search("dragon", "&limit=2");
    assert.deepEqual([exact.found.map(({ key }) => key), exact.more], [[98, 99], false]);
    const many = await search("dra", "&limit=2");
    assert.deepEqual([many.found.length, many.more], [2, true]);
  });

  it("gives an index page by page, and names what is wrong with a request", async () => {
    for (const [key, region, level] of [
      [1, "eu", 5],
      [2, "eu", 9],
      [3, "us", 7],
    ])
      await found(key, `G${key}`, region, level);
    const page = (query) => api(server, `GET indexes/guild/${query}`);
    const keys = async (query) => (await page(query)).found.map(({ key }) => key);
    const first = await page("level?limit=2");
    assert.deepEqual(first.found, [
      { key: 2, name: "G2", value: ["eu", 9], rank: 1 },
      { key: 1, name: "G1", value: ["eu", 5], rank: 2 },
    ]);
    assert.deepEqual(await keys(`level?after=${encodeURIComponent(first.next)}`), [3]);
    assert.deepEqual(await keys("level?reverse=true"), [3, 1, 2]);
    assert.deepEqual(await keys('level?value=["eu",5]'), [1]);
    assert.deepEqual(await keys("name?group=us&prefix=G"), [3]);
    await shop(server, "ann");
    await server.entity(profile.ref("ann")).commands.grant(3);
    assert.equal((await api(server, "GET indexes/profile/weekly?season=7")).found[0].value, 3);
    assert.deepEqual((await api(server, "GET indexes/profile/gems")).found[0].row, { name: "" });

    for (const [route, problem] of [
      ["search", /"q"/],
      ["search?q=%20", /"q"/],
      ["search?q=a&q=b", /"q" once/],
      [`search?q=${"a".repeat(2000)}`, /up to \d+ characters/],
      ["indexes/gild/name", /gild/],
      ["indexes/guild/constructor", /constructor/],
      ["indexes/guild/name", /group/],
      ["indexes/guild/level?reverse=yes", /"reverse"/],
      ["indexes/guild/level?after=nonsense", /after/],
      ["indexes/guild/level?value=[{}]", /value/],
    ]) {
      const { status, body } = await attempt(server, `GET ${route}`);
      assert.ok(status === 400 || status === 404, `${route}: ${status}`);
      assert.match(body.error, problem);
    }
  });
});
