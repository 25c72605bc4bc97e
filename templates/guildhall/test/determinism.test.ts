import assert from "node:assert/strict";
import { test } from "node:test";
import { checkDeterminism } from "metaroom/testing";
import backend from "../game.server.ts";
import game from "../game.ts";
import { guild } from "../guilds/guild.ts";
import { membership } from "../guilds/membership.ts";
import { config } from "./world.ts";

test("the browser and the server agree on random commands", async () => {
  const { outcomes } = await checkDeterminism(game, {
    config,
    backend,
    args: {
      levelUp: () => "squire",
      claim: ({ random }) => random.int(1, 3),
      invite: ({ random, playerIds }) => random.pick(playerIds),
      leave: false,
      order: false,
    },
    async setup(world, players) {
      const [leader, other] = players.map(({ playerId }) => world.entity(membership.ref(playerId)));
      await leader!.commands.found({ key: "owls", name: "Night Owls" });
      await other!.commands.join("owls");
      return [guild.ref("owls")];
    },
  });
  for (const name of ["profile.levelUp", "membership.attack", "guild.say", "inbox.claim", "friends.invite"])
    assert.ok(outcomes[name]?.confirmed, `${name} was never confirmed.`);
});
