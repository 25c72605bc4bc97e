import { defineLobby } from "metaroom/lobby";
import { nameOf } from "../rules/names.ts";
import { match } from "./match.ts";
import { profile } from "./profile.ts";

export const lobby = defineLobby({
  profile,
  describe: (state, playerId) => ({ name: nameOf(state, playerId), rating: state.versus.rating }),
  open: (key) => match.ref(key).bind("open"),
  forget: (key) => match.ref(key).bind("forget"),
});
