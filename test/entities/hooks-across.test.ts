import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { z } from "zod";
import { join, serve } from "../support/server.ts";
import { until } from "../support/until.ts";

const hero = defineEntity("profile", {
  state: schema({ level: t.int32().default(7), farewells: t.int32() }, "Hero"),
  commands: (command) => ({
    farewell: command({ serverOnly: true, run: ({ state }) => void state.farewells++ }),
  }),
});

// Its name sorts after "profile", so a command that uses it has locked the profile by then.
const quest = defineEntity("quest", {
  state: schema({ level: t.int32(), blows: t.int32(), won: t.boolean() }, "Quest"),
  init({ state, read, key, reject }) {
    state.level = (read(hero.ref(key)) ?? reject("NO_HERO")).level;
  },
  onDeactivate: ({ send, key }) => send(hero.ref(key).bind("farewell")),
  triggers: {
    win: { when: ({ state }) => state.blows > 0 && !state.won, run: ({ state }) => void (state.won = true) },
  },
  commands: (command) => ({ strike: command({ run: ({ state }) => (state.blows++, state.level) }) }),
});

const profile = hero.extend({
  commands: (command) => ({
    strike: command({
      mode: "serverPatch",
      uses: ({ key }) => ({ quest: quest.ref(key) }),
      run: ({ others }) => others.quest.commands.strike(),
    }),
    shoot: command({ args: z.string(), run: ({ send }, key) => send(quest.ref(key).bind("strike")) }),
  }),
  onDeactivate: ({ services }) => services.left(),
});
const game = defineGame({ name: "hooks", profile, entities: [quest] });

describe("hooks that reach other entities", () => {
  let server, ann, hasLeft;
  const questOf = (key) => server.entity(quest.ref(key)).read();
  async function start(idleMs) {
    hasLeft = false;
    server = await serve(game, { idleMs, backend: { services: { left: () => void (hasLeft = true) } } });
    ann = await join(game, server);
  }

  it("let init read the entity whose command creates this one, and fire triggers on that command", async () => {
    await start(60_000);
    assert.equal(await server.entity(profile.ref(ann.playerId)).commands.strike(), 7);
    await until(async () => (await questOf(ann.playerId)).won);
  });

  it("deliver what onDeactivate sends", async () => {
    await start(60_000);
    await (await ann.entity(quest.ref(ann.playerId)).subscribe()).close();
    await until(() => ann.profile.state.farewells > 0);
  });

  it("drop a message to an entity whose init rejects, so that its sender can unload", async () => {
    await start(20);
    await ann.profile.commands.shoot("nobody");
    await ann.close();
    await until(() => hasLeft);
    assert.equal(await questOf("nobody"), undefined);
  });
});
