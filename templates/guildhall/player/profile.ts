// What every player has: a name, a purse and heroes.
import { schema } from "@colyseus/schema";
import { defineEntity, t, type StateOf, type Immutable } from "metaroom";
import { z } from "zod";
import { Config } from "../config.ts";
import { inbox } from "../inbox/inbox.ts";
import { standing } from "../season/standing.ts";
import { Amount, type PlayerConfig } from "./config.ts";
import { costOfNextLevel, dayOf, earnings } from "./heroes.ts";
import { fold, Name } from "./names.ts";

const Profile = schema(
  {
    name: t.string(),
    gold: t.int64(),
    /** Below zero after the refund of gems that were spent already. */
    gems: t.int64(),
    /** The level of each hero, by its id in the config. */
    heroes: t.map("uint16"),
    collectedAt: t.float64(),
    /** Summons since the last rare hero. */
    misses: t.uint32(),
    lastDailyDay: t.int32(),
  },
  "Profile",
);

/** Call this before a hero changes, or the new rate would count for the past too. */
function collect(state: StateOf<typeof Profile>, config: Immutable<PlayerConfig>, now: number): number {
  const { gold, until } = earnings(state, config, now);
  state.gold += gold;
  state.collectedAt = until;
  return gold;
}

const Money = z.object({ gold: Amount.default(0), gems: Amount.default(0) });

export const profile = defineEntity("profile", {
  state: Profile,
  config: Config,
  rejections: ["TOO_POOR", "NO_HERO", "MAX_LEVEL", "CLAIMED"],

  indexes: {
    name: {
      by: ({ state }) => fold(state.name) || undefined,
      unique: true,
      access: "open",
      row: ({ state }) => ({ name: state.name }),
    },
  },

  init({ state, config, key, now, send }) {
    Object.assign(state, config.player.start, { collectedAt: now });
    state.heroes.set(config.player.firstHero, 1);
    // This also makes the player's inbox, so that mail to all reaches them.
    send(inbox.ref(key).bind.deliver({ subject: "Welcome to the hall", ...config.inbox.welcome }));
  },

  commands: (command) => ({
    /** Waits for the server, since only that knows whether the name is free. */
    rename: command({ mode: "server", args: Name, run: ({ state }, name) => void (state.name = name) }),

    collect: command({ run: ({ state, config, now }) => collect(state, config.player, now) }),

    claimDaily: command({
      run({ state, config, now, reject }) {
        if (state.lastDailyDay >= dayOf(now)) reject("CLAIMED", "You have had today's reward.");
        state.lastDailyDay = dayOf(now);
        state.gold += config.player.daily.gold;
        state.gems += config.player.daily.gems;
      },
    }),

    levelUp: command({
      args: z.string().max(64),
      run({ state, config, key, now, send, reject }, id) {
        const [hero, level] = [config.player.heroes[id], state.heroes.get(id)];
        if (!hero || !level) return reject("NO_HERO", "You do not have that hero.");
        if (level >= config.player.maxLevel) reject("MAX_LEVEL", "That hero has the highest level.");
        collect(state, config.player, now);
        const cost = costOfNextLevel(hero, level);
        if (state.gold < cost) reject("TOO_POOR", `That costs ${cost} gold.`);
        state.gold -= cost;
        state.heroes.set(id, level + 1);
        send(standing.ref(key).bind.score(config.season.gloryPerLevel));
      },
    }),

    /** Draws a hero with `serverRandom`, which no client can foresee. One whom the player has gains a level. */
    summon: command({
      mode: "server",
      run({ state, config, now, serverRandom, reject }) {
        const { summon, heroes, maxLevel } = config.player;
        if (state.gems < summon.gems) reject("TOO_POOR", `That costs ${summon.gems} gems.`);
        collect(state, config.player, now);
        state.gems -= summon.gems;
        const isRare =
          state.misses >= summon.guaranteedAfter || serverRandom.chance(summon.rarePercent / 100);
        state.misses = isRare ? 0 : state.misses + 1;
        const id = serverRandom.pick(Object.keys(heroes).filter((id) => heroes[id]!.isRare === isRare));
        state.heroes.set(id, Math.min(maxLevel, (state.heroes.get(id) ?? 0) + 1));
        return id;
      },
    }),

    // Other entities and operators change the purse through these three. No client can call them.
    grant: command({
      serverOnly: true,
      args: Money,
      run({ state }, { gold, gems }) {
        state.gold += gold;
        state.gems += gems;
      },
    }),

    spendGold: command({
      serverOnly: true,
      args: Amount,
      run({ state, config, now, reject }, gold) {
        collect(state, config.player, now);
        if (state.gold < gold) reject("TOO_POOR", `That costs ${gold} gold.`);
        state.gold -= gold;
      },
    }),

    takeBackGems: command({
      serverOnly: true,
      args: Amount,
      run: ({ state }, gems) => void (state.gems -= gems),
    }),
  }),
});
