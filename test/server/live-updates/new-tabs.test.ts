import assert from "node:assert/strict";
import { t } from "@colyseus/schema";
import { declarationOf, PROTOCOL } from "../../../shared/protocol.ts";
import { armory } from "../../fixtures/armory.ts";
import { until } from "../../support/until.ts";
import { fleetOf } from "./fleet.ts";

const first = armory();
const ANN = { type: "profile", key: "ann" };

const knock = ({ runtime }, { profile }) =>
  runtime.subscriptions.expect("ann", {
    protocol: PROTOCOL,
    ...ANN,
    client: "tab",
    answered: 0,
    ...declarationOf(profile),
  });

describe("a tab whose entity is on an old process of a cluster", () => {
  async function deploy({ game }) {
    const fleet = fleetOf();
    const old = await fleet.start("old", first.game);
    await old.connect("ann");
    return { ...fleet, old, next: await fleet.start("new", game) };
  }

  for (const [title, edition] of Object.entries({
    "an added field": armory({ added: true }),
    "a renamed field": armory({ fields: { gold: undefined, coins: t.int32() } }),
    "a higher version": armory({ profile: { version: 2, migrations: { 2() {} } } }),
  })) {
    it(`takes it to the new process if it has ${title}`, async () => {
      const { old, next, ownerOf } = await deploy(edition);
      await assert.rejects(knock(old, edition), { code: "UNAVAILABLE" });
      await until(() => ownerOf(ANN) === "new");
      await knock(next, edition);
    });
  }

  it("leaves it there if the tab is an old one, or has a field that no process has", async () => {
    const { old, ownerOf } = await deploy(armory({ added: true }));
    await knock(old, first);
    await knock(old, armory({ fields: { stars: t.int8() } }));
    assert.equal(ownerOf(ANN), "old");
  });
});
