import { defineGame } from "metaroom";
import { lobby } from "./entities/lobby.ts";
import { profile } from "./entities/profile.ts";
import { table } from "./entities/table.ts";

export default defineGame({ name: "the-fool", profile, entities: [lobby, table] });
