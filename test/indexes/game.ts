import { schema } from "@colyseus/schema";
import { defineEntity, defineGame, secret, t } from "metaroom";
import { z } from "zod";

export const Profile = schema(
  {
    name: t.string(),
    score: t.float64(),
    level: t.int32(),
    region: t.string().default("eu"),
    week: t.int32().default(1),
    weekly: t.int32(),
    gold: t.int32(),
    email: secret(t.string()),
  },
  "Profile",
);

export const indexes = {
  name: { by: ({ state }) => state.name.toLowerCase() || undefined, unique: true, access: "open" },
  score: {
    by: ({ state }) => state.score || undefined,
    order: "desc",
    access: "open",
    row: ({ state }) => ({ name: state.name }),
  },
  ladder: {
    by: ({ state }) => (state.level ? [state.level, state.name] : undefined),
    order: ["desc", "asc"],
  },
  weekly: {
    by: ({ state }) => state.weekly || undefined,
    order: "desc",
    season: ({ state }) => state.week,
    group: ({ state }) => state.region,
    keepSeasons: 3,
    access: ({ group }) => group === "eu",
  },
  email: { by: ({ state }) => state.email || undefined },
} as const;

const commands = (command) => ({
  set: command({ args: z.any(), run: ({ state }, fields) => void Object.assign(state, fields) }),
  earn: command({ run: ({ state }) => ++state.gold }),
});

/** The rules with these indexes in place of the usual ones. */
export function rulesWith(declared) {
  const bare = defineEntity("profile", { state: Profile, indexes: declared, commands });
  const profile = bare.extend({
    commands: (command) => ({
      myRank: command({
        mode: "server",
        run: ({ state, index, key }) => (state.gold = index(bare, "score").rank(key) ?? 0),
      }),
      whoHas: command({
        mode: "server",
        args: z.string(),
        run: ({ index }, value) => index(bare, "email").list({ value }).rows.length,
      }),
    }),
  });
  const guild = defineEntity("guild", {
    state: Profile,
    key: "integer",
    access: "open",
    indexes: declared,
    commands,
  });
  return { profile, guild, game: defineGame({ name: "ranked", profile, entities: [guild] }) };
}

export const { profile, guild, game } = rulesWith(indexes);
export default game;
