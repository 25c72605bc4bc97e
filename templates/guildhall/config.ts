// The shape of game.config.json, which holds every number of the game. The console makes its form from this.
import { z } from "zod";
import { FriendsConfig } from "./friends/config.ts";
import { GuildsConfig } from "./guilds/config.ts";
import { InboxConfig } from "./inbox/config.ts";
import { PlayerConfig } from "./player/config.ts";
import { SeasonConfig } from "./season/config.ts";
import { ShopConfig } from "./shop/config.ts";

export const Config = z.object({
  player: PlayerConfig,
  guilds: GuildsConfig,
  friends: FriendsConfig,
  inbox: InboxConfig,
  shop: ShopConfig,
  season: SeasonConfig,
});
