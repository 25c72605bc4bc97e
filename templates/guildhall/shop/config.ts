import { z } from "zod";
import { Amount } from "../player/config.ts";

export const ShopConfig = z.object({
  maxUnpaidOrders: z.int().min(1).max(100).describe("Older ones leave the list, but can still be paid"),
  products: z.record(
    z.string(),
    z.object({ name: z.string(), icon: z.string(), gems: Amount, cents: Amount.describe("In US cents") }),
  ),
});
