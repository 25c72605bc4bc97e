import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { afterTest } from "../support/cleanup.ts";
import { join, serve } from "../support/server.ts";

const profile = defineEntity("profile", { state: schema({ gold: t.int32() }, "Purse") });
const game = defineGame({ name: "framed", profile });

describe("A page whose storage is blocked", () => {
  it("is one guest however often it connects", async () => {
    const server = await serve(game);
    const refuse = () => assert.fail("The frame is sandboxed.");
    Object.defineProperty(globalThis, "localStorage", { get: refuse, configurable: true });
    globalThis.document = new EventTarget();
    afterTest(() => (delete globalThis.document, delete globalThis.localStorage));
    const enter = () => join(game, server, { deviceKey: undefined });
    const sessions = [...(await Promise.all([enter(), enter()])), await enter()];
    assert.equal(new Set(sessions.map(({ playerId }) => playerId)).size, 1);
  });
});
