/** The client of the request-per-command reference. It predicts and hashes as Metaroom's lean client does. */
import { randomUUID } from "node:crypto";
import game from "../../../games/connect-four/game.ts";
import { readProfile, type ProfileDocument } from "../references/request-profiles.ts";
import { hashOf, nextMove } from "../rules.ts";
import { stateHash, type Dial, type Outcome } from "./player.ts";
import { predict } from "./prediction.ts";
import { post } from "./wire.ts";

export const dialRequest: Dial = async (url, { forge }) => {
  const login = await post<{ token: string; profile: ProfileDocument }>(url, "/login", {
    deviceKey: randomUUID(),
  });
  const playerId = login.profile._id;
  const profile = readProfile(login.profile);
  let commands = 0;
  let latest: Promise<Outcome> = Promise.resolve("confirmed");
  return {
    play(move = nextMove(profile.state)) {
      const isLegal = predict(profile, move);
      const hash = hashOf(profile, playerId) ^ Number(forge ?? 0);
      // Each builds on the one before, and requests that overlap could overtake each other.
      return (latest = latest
        .then(() => post(url, "/command", { move, hash }, login.token))
        .then(
          () => (commands++, "confirmed"),
          (error: unknown) => (isLegal ? Promise.reject(error) : "rejected"),
        ));
    },
    receipt: () => ({ playerId, commands, hash: stateHash(game.profile, profile.state, playerId) }),
    close: async () => {},
  };
};
