import assert from "node:assert/strict";
import { t } from "@colyseus/schema";
import { secret } from "metaroom";
import { armory } from "../../fixtures/armory.ts";
import { join, serve } from "../../support/server.ts";
import { until } from "../../support/until.ts";
import { api, LOGIN, PASSWORD } from "../admin/setup.ts";

// The price is not part of a handler's source, so the stamp that a server makes for itself misses it.
const [old, cheaper, dearer] = [armory(), armory({ price: 5 }), armory({ price: 500 })];

/** A server with `game` on a store that has run the build "old" before. */
async function redeployed({ game }, options = {}) {
  const server = await serve(old.game, { build: "old", adminPassword: PASSWORD });
  await server.restart({ game, build: "new", ...options });
  return server;
}

async function tab(server, options = {}, { game } = old) {
  const session = await join(game, server, options);
  const heard = [];
  session.on("error", (error) => heard.push(error.code));
  session.on("rulesChanged", () => heard.push("rulesChanged"));
  return Object.assign(session, { heard, ...session.profile.commands });
}

const incidents = async (server) => (await api(server, "GET incidents")).found;

describe("a client that names its build", () => {
  it("learns that its rules are stale when it first connects after the deploy", async () => {
    const server = await redeployed(cheaper);
    const ann = await tab(server, { build: "old" });
    assert.deepEqual([ann.predicting, await ann.buy("axe"), await incidents(server)], [false, 95, []]);
  });

  it("has a wrong prediction rejected if that is the server's build", async () => {
    const server = await redeployed(cheaper);
    const ann = await tab(server, { build: "new" });
    await assert.rejects(ann.buy("axe"), { code: "DESYNC" });
    assert.deepEqual([ann.predicting, ann.profile.state.gold], [true, 100]);
    assert.equal((await until(async () => (await incidents(server))[0])).kind, "desync");
  });
});

describe("a client with no stamp, after a deploy", () => {
  it("predicts for as long as its predictions are right", async () => {
    const ann = await tab(await redeployed(old));
    assert.deepEqual([await ann.buy("axe"), await ann.tip(), ann.predicting], [90, 80, true]);
  });

  it("lets the server's run stand at the first wrong one, which is kept as an incident", async () => {
    const server = await redeployed(cheaper);
    const ann = await tab(server);
    const bought = [ann.buy("axe"), ann.buy("bow"), ann.buy("club")];
    assert.equal(ann.profile.state.gold, 70);
    assert.deepEqual(await Promise.all(bought), [95, 90, 85]);
    assert.deepEqual([ann.profile.state.gold, ann.predicting, ann.heard], [85, false, ["rulesChanged"]]);

    const [incident, ...more] = await until(async () => {
      const found = await incidents(server);
      return found[0]?.differences && found;
    });
    assert.deepEqual([incident.kind, incident.command, more], ["stale", "buy", []]);
    assert.deepEqual(incident.differences, [{ field: "gold", client: "90", server: "95" }]);
    const { before } = await api(server, `GET incidents/${incident.id}`);
    assert.equal(before[0].state.gold, 100);
    const metrics = await (await fetch(`${server.url}/metrics`, { headers: LOGIN })).text();
    assert.match(metrics, /^metaroom_incidents_total\{kind="stale".*\} 1$/m);
  });

  it("stops predicting when the new rules reject what it had predicted", async () => {
    const ann = await tab(await redeployed(dearer));
    await assert.rejects(ann.buy("axe"), { code: "TOO_POOR" });
    assert.deepEqual([ann.profile.state.gold, ann.predicting, ann.heard], [100, false, ["rulesChanged"]]);
  });

  it("stops predicting, and reports no error, when a server command replays differently", async () => {
    const ann = await tab(await redeployed(cheaper));
    assert.deepEqual([await ann.tip(), ann.predicting, ann.heard], [95, false, ["rulesChanged"]]);
  });

  it("stops predicting when the new rules show a field that it took for secret", async () => {
    const server = await redeployed(armory({ fields: { pin: t.int32().default(7) } }));
    const ann = await tab(server, {}, armory({ fields: { pin: secret(t.int32()) } }));
    assert.deepEqual([ann.predicting, await ann.buy("axe"), ann.heard], [false, 90, []]);
  });

  it("plays on across a restart that the server's own stamp cannot tell from a deploy", async () => {
    const server = await serve(old.game);
    const ann = await tab(server);
    await server.restart({ game: cheaper.game });
    assert.deepEqual([await ann.buy("axe"), ann.predicting], [95, false]);
  });
});

describe("a client with no stamp gets DESYNC", () => {
  const isRejected = async (server) => {
    const ann = await tab(server);
    await assert.rejects(ann.buy("axe"), { code: "DESYNC" });
    assert.deepEqual([ann.predicting, ann.profile.state.gold], [true, 100]);
  };

  it("on a store that has only ever run this build", async () => {
    const server = await serve(cheaper.game, { build: "only" });
    await server.restart();
    await isRejected(server);
  });

  it("in development", async () => isRejected(await redeployed(cheaper, { development: true })));
});
