import assert from "node:assert/strict";
import { useBrowser } from "../support/browser.ts";
import { describeWith } from "../support/needs.ts";
import { forEachRelease } from "./support/project.ts";
import { openSite } from "./support/site.ts";

forEachRelease("what its page kept in a browser", (projects) => {
  describeWith(["chromium"], "in Chromium", () => {
    const newPage = useBrowser();

    it("gives today's page the same guest, the pending command and the local save", async () => {
      const site = await openSite();
      const page = await newPage();
      const server = await site.serve(projects.release, {}, "page");
      await page.goto(site.url);
      const playerId = await page.evaluate(async () => {
        const engine = await startLocal(game, { save: { browser: "slot" } });
        await (await engine.connect()).profile.commands.note("saved locally");
        const session = await connect(game, { timeoutMs: 45_000 });
        await session.profile.commands.note("confirmed");
        session.network.offline = true;
        void session.profile.commands.note("pending");
        return session.playerId;
      });
      await page.goto("about:blank");
      await server.end("SIGTERM");

      await site.serve(projects.today, {}, "page");
      await page.goto(site.url);
      const found = await page.evaluate(async () => {
        const engine = await startLocal(game, { save: { browser: "slot" } });
        const saved = (await engine.connect()).profile.state.notes;
        const { playerId, profile } = await connect(game, { timeoutMs: 45_000 });
        return { playerId, notes: profile.state.notes, saved };
      });
      assert.deepEqual(found, { playerId, notes: ["confirmed", "pending"], saved: ["saved locally"] });
    });
  });
});
