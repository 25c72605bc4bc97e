import assert from "node:assert/strict";
import { board, profile } from "../local/fixture.ts";
import { load, servePage } from "../local/page.ts";
import { useBrowser } from "../support/browser.ts";
import { describeWith } from "../support/needs.ts";
import { until } from "../support/until.ts";

const enter = (page, options = {}) =>
  page.evaluate(async (options) => {
    window.session = await connect(game, { timeoutMs: 45_000, ...options });
    window.hall = await session.entity(board.ref("hall")).subscribe();
    return { playerId: session.playerId, log: session.profile.state.log, lines: hall.state.lines };
  }, options);

const playOffline = (page, texts) =>
  page.evaluate((texts) => {
    session.network.offline = true;
    for (const text of texts) void (session.profile.commands.note(text), hall.commands.post(text));
  }, texts);

const storedCount = (page) =>
  page.evaluate(() => Object.keys(localStorage).filter((key) => key.includes(":pending:")).length);

describeWith(["chromium"], "offline play in a browser", () => {
  const newPage = useBrowser();

  async function open(hasLocks = true) {
    const server = await servePage();
    const first = await newPage();
    if (!hasLocks) await first.context().addInitScript("delete Navigator.prototype.locks");
    const { playerId } = await enter(await load(first, server.url));
    const newTab = async () => load(await first.context().newPage(), server.url);
    const stored = async () => [
      (await server.entity(profile.ref(playerId)).read()).log,
      (await server.entity(board.ref("hall")).read()).lines,
    ];
    return { server, first, newTab, stored };
  }

  it("survives a reload and a crash, unless it is turned off", async () => {
    const { server, first, newTab } = await open();
    await playOffline(first, ["1", "2"]);
    const reloaded = await enter(await load(first, server.url));
    assert.deepEqual(
      [reloaded.log, reloaded.lines],
      [
        ["1", "2"],
        ["1", "2"],
      ],
    );

    await playOffline(first, ["3"]);
    const crashed = first.waitForEvent("crash");
    void (await first.context().newCDPSession(first)).send("Page.crash").catch(() => {});
    await crashed;
    const next = await newTab();
    assert.deepEqual((await enter(next, { storage: false })).log, ["1", "2"]);
    await playOffline(next, ["not kept"]);
    assert.deepEqual((await enter(await load(next, server.url))).log, ["1", "2", "3"]);
    assert.equal(await storedCount(next), 0);
  });

  for (const hasLocks of [true, false]) {
    it(`applies each command of two tabs once, ${hasLocks ? "with" : "without"} Web Locks`, async () => {
      const { server, first, newTab, stored } = await open(hasLocks);
      const second = await newTab();
      await enter(second);
      await playOffline(first, ["a1", "a2"]);
      await playOffline(second, ["b1", "b2"]);
      await until(async () => (await storedCount(first)) === 8);
      const { log } = await enter(await load(first, server.url));
      assert.deepEqual(log.toSorted(), hasLocks ? ["a1", "a2"] : ["a1", "a2", "b1", "b2"]);
      await second.evaluate("session.network.offline = false");
      await second.waitForFunction("session.pending === 0");
      for (const texts of await stored()) assert.deepEqual(texts.toSorted(), ["a1", "a2", "b1", "b2"]);
    });
  }

  it("delivers a closed tab's commands when an open one is back online", async () => {
    const { first, newTab, stored } = await open();
    const second = await newTab();
    await enter(second);
    await playOffline(first, []);
    await playOffline(second, ["b"]);
    await second.close();
    // A closed tab's process may hold its lock a while longer.
    await until(() => first.evaluate(async () => (await navigator.locks.query()).held.length === 1));
    await until(async () => (await storedCount(first)) === 2);
    await first.evaluate("session.network.offline = false");
    await until(async () => (await storedCount(first)) === 0);
    assert.deepEqual(await stored(), [["b"], ["b"]]);
  });
});
