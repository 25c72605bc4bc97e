// Which guild a player is in. Each command changes this and the guild together, so the two always agree.
import { schema } from "@colyseus/schema";
import { defineEntity, t } from "metaroom";
import { z } from "zod";
import { Config } from "../config.ts";
import { totalOf } from "../player/heroes.ts";
import { Name } from "../player/names.ts";
import { profile } from "../player/profile.ts";
import { standing } from "../season/standing.ts";
import { guild } from "./guild.ts";

/** The founder's page makes up a guild's key. */
const GuildKey = z.string().regex(/^[\w-]{1,64}$/);

export const membership = defineEntity("membership", {
  key: "player",
  // The time of the last attack is kept here, so that changing guilds does not skip the pause.
  state: schema({ guild: t.string(), attackedAt: t.float64() }, "Membership"),
  config: Config,
  rejections: ["IN_A_GUILD", "NO_GUILD", "TOO_SOON"],

  commands: (command) => ({
    /** If the name is taken, the command is rejected with TAKEN and the gold stays. */
    found: command({
      mode: "server",
      args: z.object({ key: GuildKey, name: Name }),
      uses: ({ key: id }, { key }) => ({ guild: () => guild.ref(key), player: profile.ref(id) }),
      run({ state, config, key: id, others, reject }, { key, name }) {
        if (state.guild) reject("IN_A_GUILD", "Leave your guild first.");
        others.player.commands.spendGold(config.guilds.foundingGold);
        others.guild.commands.found({ id, name });
        state.guild = key;
      },
    }),

    join: command({
      mode: "server",
      args: GuildKey,
      uses: (_context, key) => ({ guild: () => guild.ref(key) }),
      run({ state, key: id, others, reject }, key) {
        if (state.guild) reject("IN_A_GUILD", "Leave your guild first.");
        others.guild.commands.admit(id);
        state.guild = key;
      },
    }),

    leave: command({
      mode: "server",
      uses: ({ state, reject }) => ({ guild: () => guild.ref(state.guild || reject("NO_GUILD")) }),
      run({ state, key, others }) {
        others.guild.commands.release(key);
        state.guild = "";
      },
    }),

    attack: command({
      mode: "crossOptimistic",
      uses: ({ state, key, reject }) => ({
        guild: () => guild.ref(state.guild || reject("NO_GUILD")),
        player: profile.ref(key),
      }),
      run({ state, config, key, now, others, send, reject }) {
        if (now < state.attackedAt + config.guilds.attackPauseSeconds * 1000)
          reject("TOO_SOON", "Your heroes are resting.");
        state.attackedAt = now;
        const damage = totalOf("power", others.player.state.heroes, config.player);
        others.guild.commands.hitBoss(damage);
        send(standing.ref(key).bind.score(damage));
      },
    }),

    beExpelled: command({ serverOnly: true, run: ({ state }) => void (state.guild = "") }),
  }),
});
