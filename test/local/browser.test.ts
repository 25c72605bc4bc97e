import assert from "node:assert/strict";
import { build } from "esbuild";
import { useBrowser } from "../support/browser.ts";
import { describeWith } from "../support/needs.ts";
import { ROOT } from "../support/process.ts";
import { load, servePage } from "./page.ts";

describe("metaroom/local and metaroom/testing", () => {
  it("bundle for a browser with no Node module", async () => {
    const { errors, warnings } = await build({
      stdin: {
        contents: 'export * from "metaroom/local"; export * from "metaroom/testing"',
        resolveDir: ROOT,
      },
      conditions: ["metaroom-source"],
      platform: "browser",
      bundle: true,
      write: false,
    });
    assert.deepEqual([...errors, ...warnings], []);
  });
});

describeWith(["chromium"], "the local engine in a browser", () => {
  const newPage = useBrowser();
  const play = (page) =>
    page.evaluate(async () => {
      window.session = await (await startLocal(game, { save: { browser: "slot" } })).connect();
      session.on("error", () => {});
      return { log: session.profile.state.log, predicting: session.predicting };
    });

  it("keeps every command of two tabs on one save, with the server gone", async () => {
    const server = await servePage();
    const first = await load(await newPage(), server.url);
    const tabs = [first, await load(await first.context().newPage(), server.url)];
    await server.close();
    await Promise.all(tabs.map(play));
    const write = (tab, name) =>
      tab.evaluate(async (name) => {
        for (let count = 0; count < 15; count++)
          await session.profile.commands.note(`${name}${count} `.repeat(1000));
      }, name);
    await Promise.all([write(tabs[0], "a"), write(tabs[1], "b")]);
    await server.restart();
    const { log, predicting } = await play(await load(first, server.url));
    const notes = log.map((text) => text.split(" ")[0]);
    for (const name of "ab")
      assert.deepEqual(
        notes.filter((note) => note[0] === name),
        Array.from({ length: 15 }, (_, count) => name + count),
      );
    assert.ok(predicting);
  });

  it("says so when the quota is full, and keeps what was confirmed", async () => {
    const { url } = await servePage();
    const page = await load(await newPage(), url);
    const devTools = await page.context().newCDPSession(page);
    await devTools.send("Storage.overrideQuotaForOrigin", { origin: url, quotaSize: 300_000 });
    await play(page);
    const { confirmed, failure } = await page.evaluate(async () => {
      const noise = () => Array.from({ length: 2000 }, () => Math.random().toString(36).slice(2)).join("");
      let confirmed = 0;
      try {
        while (confirmed < 200) confirmed = await session.profile.commands.note(noise());
      } catch (error) {
        return { confirmed, failure: `${error.code}, caused by ${error.cause?.code}: ${error.message}` };
      }
      return { confirmed };
    });
    assert.match(
      failure,
      /OUTCOME_UNKNOWN, caused by SAVE_FAILED: .* The browser's save "slot" has no room left/,
    );
    await devTools.send("Storage.overrideQuotaForOrigin", { origin: url });
    assert.equal((await play(await load(page, url))).log.length, confirmed);
  });
});
