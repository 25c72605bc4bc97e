/** A release's SDK cannot read another declaration than its own, so today's server must go on refusing it. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { writeFiles } from "../support/files.ts";
import { until } from "../support/until.ts";
import { forEachRelease } from "./support/project.ts";
import { openSite } from "./support/site.ts";

forEachRelease("its open tab meets a deploy on today's server", (projects) => {
  it("and is outdated by an added field, with which today's SDK plays on", async () => {
    const { release, today } = projects;
    const source = readFileSync(join(today.folder, "game.js"), "utf8");
    const next = source.replace("gold: t.int32()", "gems: t.int32(), $&");
    assert.notEqual(next, source);
    writeFiles(today.folder, {
      "next.js": next,
      "next.server.js": 'export { default } from "./game.server.js";',
    });

    const site = await openSite();
    const server = await site.serve(today);
    const [ann, bob] = [await site.connect(release, "ann"), await site.connect(today, "bob")];
    await server.end("SIGKILL");
    await site.serve(today, {}, "next.js");
    await until(() => ann.status === "outdated");
    assert.deepEqual([await bob.profile.commands.buy("hat"), bob.predicting, bob.errors], [90, false, []]);
  });

  it("and plays on, and counts as online, when the rules gain presence", async () => {
    const { release, today } = projects;
    const source = readFileSync(join(today.folder, "game.js"), "utf8");
    const presence = "presence: ({ key }) => [key, ...process.env.WATCHED.split(',')],";
    const next = source.replace('defineEntity("profile", {', `$& ${presence}`);
    assert.notEqual(next, source);
    writeFiles(today.folder, {
      "watched.js": next,
      "watched.server.js": 'export { default } from "./game.server.js";',
    });

    const site = await openSite();
    const server = await site.serve(today);
    const ann = await site.connect(release, "ann");
    const [bob, cid] = [await site.connect(today, "bob"), await site.connect(today, "cid")];
    await server.end("SIGKILL");
    await site.serve(today, { WATCHED: `${ann.playerId},${cid.playerId}` }, "watched.js");
    await until(() => bob.profile.online.size === 3);
    const statuses = [];
    await until(() => ann.status === "online");
    ann.on("status", (status) => statuses.push(status));
    await cid.close();
    await until(() => bob.profile.online.size === 2);
    assert.deepEqual([await ann.profile.commands.buy("hat"), statuses, ann.errors], [90, [], []]);
  });
});
