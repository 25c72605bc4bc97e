import { schema } from "@colyseus/schema";
import { t, type Immutable } from "metaroom";
import type { GuildsConfig } from "./config.ts";

/** From the lowest to the highest. A member's `role` is one of these. */
export const ROLES = ["member", "officer", "leader"] as const;

const Member = schema({ role: t.string(), joinedAt: t.float64(), spokeAt: t.float64() }, "Member");
const Line = schema({ by: t.string(), text: t.string(), at: t.float64() }, "Line");

export const Guild = schema(
  {
    /** Empty before the guild is founded and after its last member has left, which frees the name. */
    name: t.string(),
    members: t.map(Member),
    chat: t.array(Line),
    bossLevel: t.uint32().default(1),
    bossDamage: t.int64(),
  },
  "Guild",
);

/** -1 for somebody who is no member. */
export const rankOf = (member?: { role: string }): number => ROLES.findIndex((role) => role === member?.role);

export function bossOf(
  level: number,
  config: Immutable<GuildsConfig>,
): { name: string; icon: string; health: number } {
  return { ...config.bosses[(level - 1) % config.bosses.length]!, health: level * config.bossHealth };
}
