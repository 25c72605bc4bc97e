import { z } from "zod";

const Count = z.int().min(1).max(1000);

export const FriendsConfig = z.object({
  maxFriends: Count.describe("Invitations that a player has sent count too"),
  maxInvitations: Count.describe("Invitations that may wait for one player's answer"),
  maxBlocked: Count,
});
