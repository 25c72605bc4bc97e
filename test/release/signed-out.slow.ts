import assert from "node:assert/strict";
import { fakeStorage } from "../support/storage.ts";
import { until } from "../support/until.ts";
import { forEachRelease } from "./support/project.ts";
import { openSite } from "./support/site.ts";

forEachRelease("its open tab is signed out on today's server", (projects) => {
  it("and ends, with its commands kept for the next login", async () => {
    const { release, today } = projects;
    const site = await openSite();
    const server = await site.serve(release);
    const storage = fakeStorage();
    const tab = await site.connect(release, "ann", { storage });
    tab.network.offline = true;
    tab.profile.commands.note("kept").catch(() => {});
    await server.end("SIGTERM");

    await site.serve(today);
    await (await site.connect(today, "ann")).account.signOutEverywhere();
    tab.network.offline = false;
    await until(() => tab.status === "outdated");
    assert.deepEqual([...(await site.connect(today, "ann", { storage })).profile.state.notes], ["kept"]);
  });
});
