import { defineLobby } from "metaroom/lobby";
import { profile } from "./profile.ts";
import { table } from "./table.ts";

export const lobby = defineLobby({
  profile,
  describe: ({ name, rating }) => ({ name, rating }),
  seats: { min: 2, max: 4 },
  bots: true,
  open: (key) => table.ref(key).bind("open"),
  forget: (key) => table.ref(key).bind("forget"),
});
