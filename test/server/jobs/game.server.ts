import { defineBackend } from "metaroom";
import { purse } from "./game.ts";

const run = ({ due }) => purse.ref(0).bind("note", String(due));

export default defineBackend({ schedules: { bell: { cron: "* * * * *", timeZone: "UTC", run } } });
