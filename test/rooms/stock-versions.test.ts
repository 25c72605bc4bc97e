import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { z } from "zod";
import { afterTest } from "../support/cleanup.ts";
import { serve } from "../support/server.ts";
import { logIn, StockRoom } from "./stock-client.ts";
import { forEachSdk, useWarnings } from "./stock-sdks.ts";

const require = createRequire(import.meta.url);
const SUPPORTED = /Use colyseus\.js 0\.16 or @colyseus\/sdk 0\.17 or 0\.18/;

const profile = defineEntity("profile", {
  state: schema({ gold: t.int32().default(5), cards: t.array("uint8").default([1, 2]) }, "Profile"),
  commands: (command) => ({ echo: command({ args: z.any(), run: (_context, args) => args }) }),
});
const game = defineGame({ name: "versions", profile });

async function stateOf(joining) {
  const room = await joining;
  afterTest(() => room.connection.close());
  room.onMessage("*", () => {});
  await new Promise((resolve) => room.onMessage("welcome", resolve));
  return room.state.toJSON();
}

forEachSdk("the handshake for", ({ Client }, warnings, name) => {
  const version = name.split(" ")[1];
  const start = async () => (await logIn((await serve(game)).url, undefined, "", Client)).client;
  const ofDecoder = () => warnings.filter((text) => /schema|refId/.test(text));
  const STATE = { gold: 5, cards: [1, 2] };

  it(`needs no option, and makes it warn ${version === "0.17" ? "twice" : "of nothing"}`, async () => {
    assert.deepEqual(await stateOf((await start()).joinOrCreate("meta")), STATE);
    const expected = ["@colyseus/schema: field not defined at", "@colyseus/schema: definition mismatch"];
    assert.deepEqual(ofDecoder(), version === "0.17" ? expected : []);
  });

  it("is silent when it names its version", async () => {
    const client = await start();
    assert.deepEqual(await stateOf(client.joinOrCreate("meta", { sdk: version })), STATE);
    assert.deepEqual(ofDecoder(), []);
    await assert.rejects(client.joinOrCreate("meta", { sdk: "0.15" }), { code: 400, message: SUPPORTED });
  });

  it("fills a class of the client's own", async () => {
    const folder = { 0.16: "colyseus.js/node_modules/", 0.17: "colyseus-sdk-0.17/node_modules/" }[version];
    const own = await import(
      `../../node_modules/${folder ?? ""}@colyseus/schema/build/${version === "0.16" ? "esm/" : ""}index.mjs`
    );
    const Profile = own.schema(
      own.t ? { gold: t.int32(), cards: t.array("uint8") } : { gold: "int32", cards: ["uint8"] },
    );
    assert.deepEqual(await stateOf((await start()).joinOrCreate("meta", {}, Profile)), STATE);
  });

  it("is followed by commands that outgrow the client's buffer", async () => {
    const meta = await StockRoom.join(await start(), "meta");
    afterTest(() => meta.room.connection.close());
    const rows = Array.from({ length: 1000 }, (_, index) => ({ index, text: "é" }));
    for (const args of [rows, "x".repeat(30_000), rows.slice(0, 2)])
      assert.deepEqual(await meta.command("echo", args), args);
  });
});

describe("a version of colyseus.js that cannot read the state", () => {
  useWarnings();

  it("is told by 0.15's own error which clients to use", async () => {
    const { url } = await serve(game);
    const { client } = await logIn(url, undefined, "", require("colyseus.js-0.15").Client);
    await assert.rejects(client.joinOrCreate("meta"), (error: Error) => {
      assert.match(error.message, /^OUTDATED: This version of colyseus\.js is not supported/);
      return SUPPORTED.test(error.message);
    });
  });

  it("is told by 0.14's own error, although it cannot send a token", async () => {
    const { url } = await serve(game);
    const client = new (require("colyseus.js-0.14").Client)(url.replace("http", "ws"));
    await assert.rejects(client.joinOrCreate("meta"), { statusCode: 401, message: SUPPORTED });
  });
});
