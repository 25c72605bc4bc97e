import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { z } from "zod";
import { serve } from "../../support/server.ts";
import { PASSWORD } from "../admin/setup.ts";

const state = schema({ gold: t.int32() }, "Purse");

export const Item = z.object({ id: z.string().default(""), price: z.int().default(0) });
export const Shop = z.object({
  price: z.int().default(10),
  motto: z.string().default(""),
  waitSeconds: z
    .number()
    .default(1)
    .transform((seconds) => seconds * 1000),
  items: z.array(Item).default([]),
});

/** A game that has nothing but this config schema. */
export function gameWith(config) {
  return defineGame({ name: "shop", profile: defineEntity("profile", { state, config }) });
}

export function serveShop(config = Shop, options = {}) {
  return serve(gameWith(config), { adminPassword: PASSWORD, ...options });
}
