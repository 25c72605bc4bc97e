import assert from "node:assert/strict";
import { HOUR } from "../../support/clocks.ts";
import { inStore } from "../../support/stored.ts";
import { until } from "../../support/until.ts";
import { activityOf } from "../../../server/admin/activity.ts";
import { guild, profile, serveMarket, shop } from "./market/setup.ts";
import { api, attempt } from "./setup.ts";

describe("An entity's activity", () => {
  let server, ann;
  const activity = (query = "", key = "ann") => api(server, `GET entities/profile/${key}/activity${query}`);
  const pay = (once, gems, options = {}) =>
    server.entity(profile.ref("ann"), { once, ...options }).commands.grant(gems);

  beforeEach(async () => {
    server = await serveMarket();
    ann = await shop(server, "ann");
  });

  it("gives each command's old and new values, also once the entity is only in the store", async () => {
    const { commands } = ann.profile;
    await commands.rename("Ann");
    await commands.take("a.b");
    await commands.take("constructor");
    await commands.drop("constructor");
    await commands.rename("Anna");
    await assert.rejects(commands.crash());
    const { history } = await activity();
    assert.deepEqual(
      history.map(({ name, args, outcome, changes }) => [name, args, outcome, changes]),
      [
        ["crash", undefined, "COMMAND_FAILED", []],
        ["rename", "Anna", "done", [{ path: ["name"], before: "Ann", after: "Anna" }]],
        [
          "drop",
          "constructor",
          "done",
          [
            { path: ["items", "constructor"], before: 1 },
            { path: ["log", 1], before: "constructor" },
          ],
        ],
        [
          "take",
          "constructor",
          "done",
          [
            { path: ["items", "constructor"], after: 1 },
            { path: ["log", 1], after: "constructor" },
          ],
        ],
        [
          "take",
          "a.b",
          "done",
          [
            { path: ["items", "a.b"], after: 1 },
            { path: ["log", 0], after: "a.b" },
          ],
        ],
        ["rename", "Ann", "done", [{ path: ["name"], before: "", after: "Ann" }]],
      ],
    );
    await ann.close();
    await server.restart();
    assert.deepEqual((await activity()).history, history);
  });

  it("gives no new value that it cannot know, after a large command or an edit", async () => {
    const { commands } = ann.profile;
    await commands.rename("Ann");
    await commands.hoard();
    await commands.rename("Anna");
    const brief = ({ history }) => history.map(({ unknown, changes }) => [unknown, changes]);
    const lost = [
      ["all", []],
      ["after", [{ path: ["name"], before: "" }]],
    ];
    assert.deepEqual(brief(await activity()), [
      [undefined, [{ path: ["name"], before: "Ann", after: "Anna" }]],
      ...lost,
    ]);

    const snapshot = await api(server, "GET entities/profile/ann");
    for (const name of ["Edited", 7]) {
      snapshot.document.state.name = name;
      const edited = JSON.parse(JSON.stringify(await activityOf(profile, snapshot, { limit: 1 }, 0)));
      assert.deepEqual(brief(edited), [["after", [{ path: ["name"], before: "Ann" }]], ...lost]);
    }
    snapshot.document.once = { order: "no JSON" };
    await assert.rejects(activityOf(profile, snapshot, { limit: 1 }, 0), { code: "BAD_STORED_STATE" });
  });

  it("says who or what ran each command", async () => {
    const bob = await shop(server, "bob");
    let gems = 0;
    const gains = (more) => ((gems += more), until(() => ann.profile.state.gems === gems));
    await bob.profile.commands.gift("ann").then(() => gains(5));
    await ann.profile.commands.order("hat").then(() => gains(3));
    await ann.profile.commands.await({ name: "daily", after: 1 }).then(() => gains(2));
    await server
      .entity(profile.ref("ann"))
      .commands.grant(1)
      .then(() => gains(1));
    await api(server, "POST entities/profile/ann/commands/grant", { args: 1 }).then(() => gains(1));
    await api(server, "POST jobs", { id: "sorry", type: "profile", command: "grant", args: 1 }).then(() =>
      gains(1),
    );
    const { history, once } = await activity();
    assert.deepEqual(
      history.toReversed().map(({ name, source }) => [name, source.kind, source.name]),
      [
        ["grant", "message", "profile:bob"],
        ["order", "client", undefined],
        ["grant", "action", "ship"],
        ["await", "client", undefined],
        ["grant", "reminder", "daily"],
        ["grant", "server", undefined],
        ["grant", "operator", "admin"],
        ["grant", "job", "sorry"],
      ],
    );
    assert.deepEqual(once.found, [], "a job's receipt is no order");
  });

  it("finds an order by part of its key, with what it gave or why it gave nothing, long after the history has lost it", async () => {
    const start = Date.now();
    await pay("ORDER-1", 100);
    await ann.profile.commands.setFull(true);
    await assert.rejects(pay("ORDER-2", 50, { keepMs: HOUR }), { code: "BAG_FULL" });
    await Promise.all(Array.from({ length: 20 }, () => ann.profile.commands.take("pebble")));
    await ann.close();
    await server.restart();
    const { once, history } = await activity();
    assert.ok(history.every(({ name }) => name === "take"));
    assert.ok(once.found.every(({ at }) => at >= start && at <= Date.now()));
    assert.deepEqual(
      once.found.map(({ at, until, error, ...call }) => ({
        ...call,
        hours: (until - at) / HOUR,
        code: error?.code,
      })),
      [
        { key: "ORDER-2", command: "grant", args: 50, changes: [], hours: 1, code: "BAG_FULL" },
        {
          key: "ORDER-1",
          command: "grant",
          args: 100,
          result: 100,
          changes: [{ path: ["gems"], before: 0, after: 100 }],
          hours: 720,
          code: undefined,
        },
      ],
    );
    assert.deepEqual((await activity("?once=der-1")).once, { found: [once.found[1]], more: false });
    assert.deepEqual((await activity("?limit=1")).once, { found: [once.found[0]], more: true });
    assert.deepEqual((await activity("?once=ORDER-3")).once.found, []);
  });

  it("keeps no arguments with a key that outlasts its player's erasure", async () => {
    await pay("ORDER-1", 31_337);
    const shared = server.entity(guild.ref(1), { once: "founded" }).commands;
    await shared.set({ title: "Ann's", region: "eu" });
    const [founded] = (await api(server, "GET entities/guild/1/activity")).once.found;
    assert.deepEqual(Object.keys(founded), ["key", "command", "at", "until"]);
    assert.ok(Math.abs(founded.at - Date.now()) < HOUR);

    await api(server, "DELETE players/ann");
    await shop(server, "ann");
    const [spent] = (await activity("?once=ORDER-1")).once.found;
    assert.deepEqual([spent.at, spent.args, spent.error.code], [undefined, undefined, "NOT_FOUND"]);
    await server.close();
    await inStore({ game: "market", dataDir: server.dataDir }, async (store) => {
      for await (const item of store.dump()) assert.doesNotMatch(JSON.stringify(item), /\b31337\b/);
    });
  });

  it("lists what waits, with the error that holds it up", async () => {
    const { commands } = ann.profile;
    await commands.await({ name: "weekly", after: 2 * HOUR });
    await commands.await({ name: "daily", after: HOUR });
    await commands.order("anvil");
    const { outbox, reminders } = await until(() =>
      activity().then((found) => found.outbox[0]?.attempts > 0 && found),
    );
    const [{ kind, name, args, error, givenUp, retryAt, sentAt }] = outbox;
    assert.deepEqual([outbox.length, kind, name, args, givenUp], [1, "action", "ship", "anvil", false]);
    assert.match(error.message, /the carrier is on strike/);
    assert.ok(retryAt > sentAt);
    assert.deepEqual(
      reminders.map(({ reminder, to, name, args, dueAt }) => [
        reminder,
        to.key,
        name,
        args,
        Math.round((dueAt - sentAt) / HOUR),
      ]),
      [
        ["daily", "ann", "grant", 2, 1],
        ["weekly", "ann", "grant", 2, 2],
      ],
    );
  });

  it("lists the dead letters that it sent or was to get", async () => {
    const [bob, cid] = [await shop(server, "bob"), await shop(server, "cid")];
    await bob.profile.commands.setFull(true);
    for (const sender of [ann, ann, cid]) await sender.profile.commands.gift("bob");
    await until(async () => (await api(server, "GET dead-letters")).found.length === 3);
    const lettersOf = (key, query = "") => api(server, `GET entities/profile/${key}/dead-letters${query}`);
    const sizes = await Promise.all(
      ["ann", "bob", "cid", "dan"].map(async (key) => (await lettersOf(key)).found.length),
    );
    assert.deepEqual(sizes, [2, 3, 1, 0]);
    const first = await lettersOf("ann", "?limit=1");
    const second = await lettersOf("ann", `?limit=1&before=${first.next}`);
    assert.deepEqual(
      [first.more, second.more, ...first.found, ...second.found],
      [true, false, ...(await lettersOf("ann")).found],
    );

    await bob.profile.commands.setFull(false);
    await api(server, `POST dead-letters/${first.next}/retry`);
    await until(() => bob.profile.state.gems === 5);
    assert.deepEqual((await activity("", "bob")).history[0].source, { kind: "message", name: "profile:ann" });
  });

  it("names what is wrong with a request", async () => {
    for (const [route, code] of [
      ["profile/nobody/activity", "NOT_FOUND"],
      ["profile/ann/activity?limit=0", "INVALID_ARGS"],
      [`profile/ann/activity?once=${"x".repeat(257)}`, "INVALID_ARGS"],
    ])
      assert.equal((await attempt(server, `GET entities/${route}`)).body.code, code, route);
  });
});
