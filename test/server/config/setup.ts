import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";

const state = schema({ gold: t.int32() }, "Purse");

/** A game that has nothing but this config schema. */
export function gameWith(config) {
  return defineGame({ name: "shop", profile: defineEntity("profile", { state, config }) });
}
