import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { replayHistory } from "../../../server/replay/history.ts";
import { replayIncident } from "../../../server/replay/incident.ts";
import { until } from "../../support/until.ts";
import { api, causeDesync, game, play, serveVault } from "../admin/setup.ts";
import { vaultWith } from "../admin/vault/rules.ts";

const config = { price: 10, motto: "" };
const same = { game, config };
const taxed = { game: vaultWith({ tax: 3 }).game, config };
const text = (lines: Iterable<string>) => [...lines].join("\n");

describe("a replay of recent commands", () => {
  async function record(playing) {
    const server = await serveVault();
    const ann = await play(server, "ann");
    await playing(ann.profile.commands, server);
    return api(server, "GET entities/profile/ann");
  }

  it("repeats maps, arrays, both kinds of randomness, services and failures", async () => {
    const snapshot = await record(async (commands, server) => {
      for (const item of ["a.b", "__proto__", "", "a.b"]) await commands.buy(item);
      await Promise.all([commands.sell("a.b"), commands.roll(), commands.roll(), commands.roll()]);
      await Promise.all([commands.unroll(), commands.dig(), commands.crash().catch(() => {})]);
      await api(server, "POST entities/profile/ann/commands/grant", { args: { gold: 1 } });
    });
    const report = text(replayHistory(same, snapshot));
    assert.match(
      report,
      /Step 1: buy\("a.b"\) by ann at .*\n {2}gold: 100 -> 90\n {2}items\["a.b"\]: \(none\) -> 1\n {2}result: 90/,
    );
    assert.match(report, new RegExp(`pin: 0 -> ${snapshot.document.state.pin}\n`));
    assert.match(report, /the lock jammed\n +at .*rules\.ts/);
    assert.match(report, /Steps rerun: 12. Departing from the record: none.$/);

    const changed = text(replayHistory(taxed, snapshot));
    assert.match(changed, /DEPARTS gold: recorded 80, here 77/);
    assert.match(changed, /DEPARTS outcome: recorded COMMAND_FAILED, here success/);
    assert.match(changed, /Departing from the record: step 1, 2, 3, 4, 11.$/);
    assert.match(
      text(replayHistory(taxed, snapshot, 6)),
      /^Recent.*\nStep 6: roll[^]*Steps rerun: 1. .*none.$/,
    );
    assert.throws(() => text(replayHistory(same, snapshot, 13)), /from 1 to 12/);
  });

  it("reports a changed rule as the manual shows", async () => {
    const [, sample] = /```text\n([^]*?)\n```/.exec(readFileSync("docs/guides/debugging.md", "utf8"));
    const [, ...lines] = replayHistory(taxed, await record((commands) => commands.buy("hat")));
    assert.equal(text(lines).replace(/ at \S+/, ""), sample.replace(/ at \S+/, ""));
  });

  it("shows the recorded changes of commands across entities, and goes on", async () => {
    const snapshot = await record(async (commands, server) => {
      await (await play(server, "bob")).profile.commands.give({ to: "ann" });
      await commands.give({ to: "bob" });
      await commands.buy("hat");
    });
    const report = text(replayHistory(same, snapshot));
    assert.match(report, /not rerun: it is a command of profile:bob\n {2}recorded gold: 100 -> 101/);
    assert.match(report, /not rerun: it uses profile:bob, .*\n {2}recorded gold: 101 -> 100/);
    assert.match(report, /Steps rerun: 1. .*none.$/);
  });

  it("starts after a command that was too large to keep", async () => {
    const snapshot = await record(async (commands) => {
      await Promise.all([commands.buy("hat"), commands.rename("x".repeat(9000)), commands.buy("cap")]);
    });
    assert.match(
      text(replayHistory(same, snapshot)),
      /left out: "rename" was too large.*\nStep 1: buy\("cap"\)/,
    );
  });

  it("refuses a history that does not lead to the state", async () => {
    const snapshot = await record((commands) => commands.buy("hat"));
    snapshot.document.state.gold = 5;
    assert.throws(() => text(replayHistory(same, snapshot)), /"buy" does not lead to the state/);
  });
});

describe("a replay of an incident", () => {
  it("shows both sides of a desync, and whether the local rules are the server's", async () => {
    const server = await serveVault();
    const incident = await api(server, `GET incidents/${(await causeDesync(server, "ann")).id}`);
    assert.match(
      text(replayIncident(same, incident)),
      /gold: 87 on the client, 90 on the server[^]*gold: 100 -> 90[^]*matches the server's/,
    );
    assert.match(text(replayIncident(taxed, incident)), /DEPARTS gold: recorded 90, here 87/);
    assert.match(text(replayIncident(same, { ...incident, before: undefined })), /cannot be rerun/);
    assert.match(text(replayIncident(same, { ...incident, command: "steal" })), /have no command "steal"/);
  });

  it("repeats a fault across entities, and shows when a fault is mended", async () => {
    const server = await serveVault();
    const [ann] = [await play(server, "ann"), await play(server, "bob")];
    await assert.rejects(ann.profile.commands.give({ to: "bob", fail: true }));
    await assert.rejects(ann.profile.commands.crash());
    const incidentOf = async (command) => {
      const { id } = await until(async () =>
        (await api(server, "GET incidents")).found.find((i) => i.command === command),
      );
      return api(server, `GET incidents/${id}`);
    };
    assert.match(text(replayIncident(same, await incidentOf("give"))), /failed with .*dropped it[^]*matches/);
    assert.match(
      text(replayIncident(taxed, await incidentOf("crash"))),
      /ended in COMMAND_FAILED; here it succeeds/,
    );
  });
});
