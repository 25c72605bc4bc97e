// A player's ties to other players. A friendship is an entry in both lists, and one command changes both.
import { schema } from "@colyseus/schema";
import { defineEntity, t } from "metaroom";
import { Config } from "../config.ts";
import { PlayerId } from "../player/names.ts";
import { profile } from "../player/profile.ts";

/** "invited": this player has asked the other. "asking": the other has asked this one. */
export type Tie = "friend" | "invited" | "asking" | "blocked";

export const idsWith = (ties: ReadonlyMap<string, string>, ...wanted: Tie[]): string[] =>
  [...ties].filter(([, tie]) => wanted.includes(tie as Tie)).map(([id]) => id);

export const friends = defineEntity("friends", {
  key: "player",
  state: schema({ ties: t.map("string") }, "Friends"),
  config: Config,
  rejections: ["NO_PLAYER", "FULL"],

  /** The server tells this list's owner which of these players are online. */
  presence: ({ state }) => idsWith(state.ties, "friend"),

  commands: (command) => ({
    /** Invites a player, or accepts their invitation. So two invitations that cross make a friendship. */
    invite: command({
      mode: "server",
      args: PlayerId,
      uses: (_context, id) => ({ other: () => friends.ref(id) }),
      run({ state, config, key, others, read, reject }, id) {
        if (id === key || !read(profile.ref(id))) reject("NO_PLAYER", "There is no such player.");
        const taken = idsWith(state.ties, "friend", "invited");
        if (taken.includes(id)) return;
        if (taken.length >= config.friends.maxFriends) reject("FULL", "Your list of friends is full.");
        state.ties.set(id, others.other.commands.beInvited(key) ? "friend" : "invited");
      },
    }),

    /** Ends a friendship, declines or withdraws an invitation, or lifts a block. */
    remove: command({
      mode: "crossOptimistic",
      args: PlayerId,
      uses: (_context, id) => ({ other: () => friends.ref(id) }),
      run({ state, key, others }, id) {
        if (state.ties.delete(id)) others.other.commands.beRemoved(key);
      },
    }),

    block: command({
      mode: "crossOptimistic",
      args: PlayerId,
      uses: (_context, id) => ({ other: () => friends.ref(id) }),
      run({ state, config, key, others, reject }, id) {
        if (!state.ties.has(id)) reject("NO_PLAYER", "That player is not on your list.");
        if (idsWith(state.ties, "blocked").length >= config.friends.maxBlocked)
          reject("FULL", "You cannot block more players.");
        state.ties.set(id, "blocked");
        others.other.commands.beRemoved(key);
      },
    }),

    /** Gives true if the two are friends now. To a blocked player, it looks as if nobody answers. */
    beInvited: command({
      serverOnly: true,
      args: PlayerId,
      run({ state, config, reject }, id) {
        const tie = state.ties.get(id);
        if (tie === "blocked") return false;
        if (!tie && idsWith(state.ties, "asking").length >= config.friends.maxInvitations)
          reject("FULL", "That player has too many invitations.");
        state.ties.set(id, tie === "invited" ? "friend" : "asking");
        return tie === "invited";
      },
    }),

    beRemoved: command({
      serverOnly: true,
      args: PlayerId,
      run({ state }, id) {
        if (state.ties.get(id) !== "blocked") state.ties.delete(id);
      },
    }),
  }),
});
