import assert from "node:assert/strict";
import { defineGame } from "metaroom";
import { createWorld } from "metaroom/testing";
import { z } from "zod";
import { afterTest } from "../../../test/support/cleanup.ts";
import { table } from "../entities/table.ts";
import game from "../game.ts";
import { meet } from "./meet.ts";

/** The game with a way to store a name that `rename` refuses, as earlier rules did. */
const lenient = defineGame({
  name: game.name,
  entities: [...game.entities.values()].filter((entity) => entity !== game.profile),
  profile: game.profile.extend({
    commands: (command) => ({
      store: command({ args: z.string(), run: ({ state }, name) => void (state.name = name) }),
    }),
  }),
});

describe("a name in The Fool", () => {
  it("is refused if it would reverse a prompt, and cleaned for the table and for support if it is stored", async () => {
    const world = await createWorld(lenient);
    afterTest(() => world.close());
    const [ann, bob] = [await world.join("ann"), await world.join("bob")];
    await assert.rejects(ann.profile.commands.rename({ name: "Ann\u202e" }), { code: "INVALID_ARGS" });
    await ann.profile.commands.store("Ann\u202e");
    await bob.profile.commands.rename({ name: "ANN" });

    const { seats } = await world.entity(table.ref(await meet([ann, bob]))).read();
    assert.deepEqual([seats[0].name, seats[1].name], ["Ann", "ANN"]);
    const { rows } = await world.index(game.profile, "name").list({ value: "ann" });
    assert.deepEqual(rows.map(({ key }) => key).sort(), ["ann", "bob"]);
    await assert.rejects(bob.index(game.profile, "name").list(), { code: "FORBIDDEN" });
  });
});
