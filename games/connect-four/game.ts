import { defineGame } from "metaroom";
import { profile } from "./entities/profile.ts";

export default defineGame({ name: "connect-four", profile });
