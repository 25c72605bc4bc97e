import { defineGame } from "metaroom";
import { expedition } from "./entities/expedition.ts";
import { profile } from "./entities/profile.ts";

export default defineGame({ name: "expedition", profile, entities: [expedition] });
