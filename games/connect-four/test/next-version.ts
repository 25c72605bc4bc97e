/** A deploy whose profile is declared differently, which today's page cannot decode. */
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { leaderboard } from "../entities/leaderboard.ts";
import { lobby } from "../entities/lobby.ts";

const profile = defineEntity("profile", { state: schema({ stars: t.uint8() }, "Profile") });

export default defineGame({ name: "connect-four", profile, entities: [lobby, leaderboard] });
