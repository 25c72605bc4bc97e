// A guild, which only its members see. Players come and go through their own membership.ts.
import { defineEntity, type StateOf } from "metaroom";
import { z } from "zod";
import { Config } from "../config.ts";
import { inbox } from "../inbox/inbox.ts";
import { fold, Name, PlayerId } from "../player/names.ts";
import { membership } from "./membership.ts";
import { bossOf, Guild, rankOf, ROLES } from "./state.ts";

export const LINE_LENGTH = 200;

/** When the last leader goes, the longest-serving member of the highest role takes over. */
function removeMember(state: StateOf<typeof Guild>, id: string): void {
  state.members.delete(id);
  // Their lines go with them, so that erasing a player never has to search the guilds that they have left.
  state.chat = state.chat.filter(({ by }) => by !== id);
  const [next] = [...state.members.values()].sort((a, b) => rankOf(b) - rankOf(a) || a.joinedAt - b.joinedAt);
  if (next) next.role = "leader";
  else state.name = "";
}

export const guild = defineEntity("guild", {
  state: Guild,
  config: Config,
  createdBy: "server",
  access: ({ state, playerId }) => state.members.has(playerId),
  presence: ({ state }) => state.members.keys(),
  rejections: ["EXISTS", "NO_GUILD", "FULL", "NOT_ALLOWED", "TOO_SOON"],

  indexes: {
    name: {
      by: ({ state }) => fold(state.name) || undefined,
      unique: true,
      access: "open",
      row: ({ state }) => ({ name: state.name, members: state.members.size, bossLevel: state.bossLevel }),
    },
  },

  commands: (command) => ({
    say: command({
      args: z.string().trim().min(1).max(LINE_LENGTH),
      run({ state, config, playerId, now, reject }, text) {
        const me = state.members.get(playerId) ?? reject("NOT_ALLOWED", "Only members write here.");
        if (now < me.spokeAt + config.guilds.chatPauseSeconds * 1000) reject("TOO_SOON", "Not so fast.");
        me.spokeAt = now;
        state.chat.push({ by: playerId, text, at: now });
        while (state.chat.length > config.guilds.chatLines) state.chat.shift();
      },
    }),

    setRole: command({
      args: z.object({ id: PlayerId, role: z.enum(ROLES) }),
      run({ state, playerId, reject }, { id, role }) {
        const member = state.members.get(id);
        if (state.members.get(playerId)?.role !== "leader" || !member || member.role === "leader")
          return reject("NOT_ALLOWED", "Only a leader gives roles, and not to another leader.");
        member.role = role;
      },
    }),

    expel: command({
      mode: "crossOptimistic",
      args: PlayerId,
      uses: (_context, id) => ({ member: () => membership.ref(id) }),
      run({ state, playerId, others, reject }, id) {
        if (!state.members.has(id) || rankOf(state.members.get(id)) >= rankOf(state.members.get(playerId)))
          reject("NOT_ALLOWED", "You can expel only a member of a lower role.");
        removeMember(state, id);
        others.member.commands.beExpelled();
      },
    }),

    // A membership calls the rest, as part of its own command.
    found: command({
      serverOnly: true,
      args: z.object({ id: PlayerId, name: Name }),
      run({ state, now, reject }, { id, name }) {
        if (state.members.size > 0) reject("EXISTS", "A guild has this key already.");
        Object.assign(state, { name, bossLevel: 1, bossDamage: 0 });
        state.members.set(id, { role: "leader", joinedAt: now, spokeAt: 0 });
      },
    }),

    admit: command({
      serverOnly: true,
      args: PlayerId,
      run({ state, config, now, reject }, id) {
        if (state.members.size === 0) reject("NO_GUILD", "There is no such guild.");
        if (state.members.size >= config.guilds.maxMembers) reject("FULL", "That guild is full.");
        state.members.set(id, { role: "member", joinedAt: now, spokeAt: 0 });
      },
    }),

    release: command({ serverOnly: true, args: PlayerId, run: ({ state }, id) => removeMember(state, id) }),

    /** The rewards are stored with the blow that earns them, and each is delivered once. */
    hitBoss: command({
      serverOnly: true,
      args: z.int().min(0),
      run({ state, config, send }, damage) {
        const level = state.bossLevel;
        const boss = bossOf(level, config.guilds);
        state.bossDamage += damage;
        if (state.bossDamage < boss.health) return;
        Object.assign(state, { bossLevel: level + 1, bossDamage: 0 });
        const { gold, gems } = config.guilds.bossReward;
        const mail = { subject: `${boss.name} is beaten`, gold: gold * level, gems: gems * level };
        for (const id of state.members.keys()) send(inbox.ref(id).bind.deliver(mail));
      },
    }),
  }),
});
