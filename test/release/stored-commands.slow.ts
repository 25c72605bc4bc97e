import assert from "node:assert/strict";
import { until } from "../support/until.ts";
import { loseAnswers } from "./support/lose-answers.ts";
import { forEachRelease } from "./support/project.ts";
import { openSite } from "./support/site.ts";

/** An object like a browser's `localStorage`, which keeps its items in the given map. */
const storageOn = (items) => ({
  get length() {
    return items.size;
  },
  key: (index) => [...items.keys()][index] ?? null,
  getItem: (key) => items.get(key) ?? null,
  setItem: (key, value) => void items.set(key, value),
  removeItem: (key) => void items.delete(key),
});

forEachRelease("commands that its SDK left in a browser's storage", (projects) => {
  it("are delivered once and in order by today's SDK, whether or not they had been sent", async () => {
    const { release, today } = projects;
    const site = await openSite();
    const server = await site.serve(release);
    const items = new Map();
    const tab = await site.connect(release, "ann", { url: site.proxy.url, storage: storageOn(items) });
    const oldDiary = await tab.entity((await release.import("sdk.js")).journal.ref("diary")).subscribe();
    await loseAnswers(site, release, tab);
    void tab.profile.commands.note("never sent");
    void oldDiary.commands.write("never sent either");
    // Closing a session empties its storage, which closing a tab does not. So the items are copied first.
    const left = [...items];
    assert.equal(left.length, 5);
    await tab.close();
    await server.end("SIGTERM");

    await site.serve(today);
    const { journal } = await today.import("sdk.js");
    // The second tab finds the same items, as it would if the first had crashed before it removed them.
    for (const found of [new Map(left), new Map(left)]) {
      const session = await site.connect(today, "ann", { storage: storageOn(found) });
      assert.deepEqual([...session.profile.state.notes], ["sent", "sent too", "never sent"]);
      const diary = await session.entity(journal.ref("diary")).subscribe();
      assert.deepEqual([...diary.state.lines], ["never sent either"]);
      await until(() => session.errors.length > 0);
      assert.deepEqual(
        session.errors.map(({ message }) => message),
        ["Refused after 1 notes."],
      );
      assert.deepEqual(
        left.filter(([key]) => found.has(key)),
        [],
      );
      await session.close();
    }
  });
});
