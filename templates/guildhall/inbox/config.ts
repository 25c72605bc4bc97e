import { z } from "zod";
import { Reward } from "../player/config.ts";

export const InboxConfig = z.object({
  maxMails: z.int().min(1).max(1000).describe("Beyond this the oldest mail goes, and its gift is paid out"),
  welcome: Reward.describe("The gift in a new player's first mail"),
});
