import { defineGame } from "metaroom";
import { Config } from "./config.ts";
import { leaderboard } from "./entities/leaderboard.ts";
import { lobby } from "./entities/lobby.ts";
import { match } from "./entities/match.ts";
import { profile } from "./entities/profile.ts";

export default defineGame({
  name: "connect-four",
  profile,
  entities: [lobby, match, leaderboard],
  config: Config,
});
