/**
 * A release's server stores a game, and today's server opens it. The checks use only the SDK, the admin API and
 * the command line, so they hold for any later format that migrates the data.
 */
import assert from "node:assert/strict";
import { join } from "node:path";
import { open } from "lmdb";
import { tempDir } from "../support/cleanup.ts";
import { describeWith } from "../support/needs.ts";
import { useMongo } from "../support/stores.ts";
import { checkUpgrade, RELEASE_CLOCK, storeAndCrash } from "./support/stored-game.ts";
import { forEachRelease, outputOf } from "./support/project.ts";
import { openSite } from "./support/site.ts";

/** Counts the journal's entries in an embedded store that a release wrote. It never looks at today's. */
async function journalLength({ DATA_DIR }) {
  const file = open({ path: join(DATA_DIR, "guarded/store.mdb"), readOnly: true });
  try {
    return file.openDB({ name: "journal", keyEncoding: "binary" }).getCount();
  } finally {
    await file.close();
  }
}

forEachRelease("what its server stored opens whole", (projects) => {
  it("from the embedded store, after a crash that left a journal to replay", async () => {
    const site = await openSite();
    const stored = await storeAndCrash(site, projects.release);
    assert.ok((await journalLength(site.store)) > 0, "The release left no journal to replay.");
    await checkUpgrade(site, projects.today, stored);
  });

  it("from the embedded store, after a clean stop", async () => {
    const site = await openSite();
    const stored = await storeAndCrash(site, projects.release);
    const server = await site.serve(projects.release, { ...RELEASE_CLOCK, JOURNALS: "locked" });
    assert.equal(await server.end("SIGTERM"), 0, server.output());
    assert.equal(await journalLength(site.store), 0);
    await checkUpgrade(site, projects.today, stored);
  });

  it("from an export", async () => {
    const site = await openSite();
    const stored = await storeAndCrash(site, projects.release);
    const file = join(tempDir(), "backup.jsonl.gz");
    await outputOf(projects.release.cli(["export", "game.js", file], site.store));
    site.store = { DATA_DIR: tempDir() };
    await outputOf(projects.today.cli(["import", "game.js", file], site.store));
    await checkUpgrade(site, projects.today, stored);
  });

  describeWith(["mongod"], "from MongoDB", () => {
    const newDatabase = useMongo({ replicaSet: true });

    it("after a crash", async () => {
      const site = await openSite();
      site.store.MONGO_URI = newDatabase();
      await checkUpgrade(site, projects.today, await storeAndCrash(site, projects.release));
    });
  });
});
