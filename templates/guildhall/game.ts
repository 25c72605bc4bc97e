// The rules. They run at once in the player's browser, and again on the server, which has the last word.
import { defineGame } from "metaroom";
import { friends } from "./friends/friends.ts";
import { guild } from "./guilds/guild.ts";
import { membership } from "./guilds/membership.ts";
import { inbox } from "./inbox/inbox.ts";
import { profile } from "./player/profile.ts";
import { standing } from "./season/standing.ts";
import { shop } from "./shop/shop.ts";

export default defineGame({
  name: "my-game",
  profile,
  entities: [friends, guild, membership, inbox, shop, standing],
});
