import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { setImmediate as tick } from "node:timers/promises";
import fc from "fast-check";
import { fromStored } from "../../server/runtime/entity/stored-state.ts";
import { anyEdits, plain } from "../fixtures/edits.ts";
import lab, { profile } from "../fixtures/lab.ts";
import { startProxy } from "../support/proxy.ts";
import { join, serve } from "../support/server.ts";
import { inStore } from "../support/stored.ts";
import { onEachStore } from "../support/stores.ts";
import { until } from "../support/until.ts";

const tab = fc.nat(1);
const command = fc.record({
  tab,
  name: fc.constantFrom("edit", "edit", "edit", "editOnServer"),
  edits: anyEdits,
  ending: fc.constantFrom("confirm", "confirm", "confirm", "reject", "throw"),
});
const trouble = fc.record({
  tab,
  trouble: fc.constantFrom("tick", "tick", "settle", "drop", "loseAnswers", "grant"),
});
const stories = fc.array(fc.oneof({ arbitrary: command, weight: 2 }, trouble), {
  minLength: 20,
  maxLength: 50,
});

onEachStore("Random commands, throws, rejections, drops and resends", (mongoUri) => {
  it("leave two tabs, the server and the store in agreement, with each command applied once", async () => {
    const options = { mongoUri: mongoUri() };
    const server = await serve(lab, options);
    const where = { game: "lab", dataDir: server.dataDir, ...options };
    const proxy = await startProxy(server.port);
    const story = async (steps) => {
      const deviceKey = randomUUID();
      const tabs = [await join(lab, proxy, { deviceKey }), await join(lab, proxy, { deviceKey })];
      const ref = profile.ref(tabs[0].playerId);
      const errors = [];
      const events = tabs.map(() => []);
      tabs.forEach((tab, index) => {
        tab.on("error", (error) => errors.push(error));
        tab.profile.on("counted", () => events[index].push("counted"));
      });
      const reconnect = (tab) => ((tab.network.offline = true), (tab.network.offline = false));
      const calls = [];
      const counts = [];
      for (const { tab, name, trouble, edits, ending } of steps) {
        const { commands } = tabs[tab].profile;
        if (name) {
          const kept = edits.filter(([edit]) => edit !== "big");
          const expected = { confirm: "number", reject: "REFUSED", throw: "COMMAND_FAILED" }[ending];
          calls.push(
            commands[name]({ edits: kept, ending })
              .then(
                (drawn) => typeof drawn,
                ({ code }) => code,
              )
              .then((outcome) => [outcome, expected]),
          );
          counts.push(commands.count());
        }
        if (trouble === "tick") await tick();
        if (trouble === "settle") await Promise.all(calls);
        if (trouble === "grant") await server.entity(ref).commands.grant(1);
        if (trouble === "drop") reconnect(tabs[tab]);
        if (trouble !== "loseAnswers") continue;
        proxy.muted = true;
        await server.entity(ref).commands.grant(1);
        proxy.cut()();
        proxy.muted = false;
      }
      for (const [outcome, expected] of await Promise.all(calls)) assert.equal(outcome, expected);
      assert.deepEqual(
        (await Promise.all(counts)).sort((a, b) => a - b),
        counts.map((_, index) => index + 1),
      );
      await server.entity(ref).commands.set(["title", "the end"]);
      await until(() => tabs.every((tab) => tab.profile.state.title === "the end"));
      const truth = plain(await server.entity(ref).read());
      for (const tab of tabs) assert.deepEqual(plain(tab.profile.state), truth);
      for (const heard of events) assert.ok(heard.length <= counts.length);
      await Promise.all(tabs.map((tab) => tab.close()));
      const document = await inStore(where, (store) => store.load(ref));
      assert.deepEqual(plain(fromStored(profile.shape, document.state, "Profile")), truth);
      assert.deepEqual(errors, []);
    };
    await fc.assert(fc.asyncProperty(stories, story), {
      seed: 3,
      numRuns: Number(process.env.RUNS ?? 8),
      endOnFailure: true,
    });
    const incidents = await inStore(where, (store) => store.listNotes("incident"));
    assert.deepEqual(
      incidents.filter(({ body }) => body.kind === "desync"),
      [],
    );
  });
});
