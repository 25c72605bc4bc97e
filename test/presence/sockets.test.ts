import assert from "node:assert/strict";
import { defineGame } from "metaroom";
import game, { profile } from "../fixtures/clubs.ts";
import farm from "../local/fixture.ts";
import { logIn as logInStock, StockRoom } from "../rooms/stock-client.ts";
import { afterTest } from "../support/cleanup.ts";
import { logIn, rawClient } from "../support/raw-client.ts";
import { join, serve } from "../support/server.ts";
import { until } from "../support/until.ts";

describe("presence on real sockets", () => {
  it("shows 100 friends over one connection, which hears of no stranger", async () => {
    const server = await serve(game);
    const logins = await Promise.all(Array.from({ length: 100 }, () => logIn(server.url)));
    const ids = logins.map(({ playerId }) => playerId);
    const ann = await join(game, server, { transport: "polling" });
    const raw = await rawClient(server.url);
    await Promise.all(ids.map((id) => ann.profile.commands.befriend(id)));
    await raw.command("befriend", ids[0]);

    const friends = await Promise.all(logins.map((login) => rawClient(server.url, login)));
    await until(() => ann.profile.online.size === 100);
    for (const { socket } of friends.slice(0, 60)) socket.terminate();
    await until(() => ann.profile.online.size === 40);
    assert.deepEqual(ann.profile.online, new Set(ids.slice(60)));

    await raw.command("work");
    assert.deepEqual(
      raw.frames.flatMap((frame) => (frame[6]?.presence ? [frame[6].presence] : [])),
      [
        [[], []],
        [[ids[0]], []],
        [[], [ids[0]]],
      ],
    );
  });

  it("counts a stock client, and sends it no message that it does not know", async () => {
    const server = await serve(game);
    const ann = await join(game, server);
    const { client, playerId } = await logInStock(server.url);
    await ann.profile.commands.befriend(playerId);
    const stock = await StockRoom.join(client, "meta");
    afterTest(() => stock.room.leave());
    await until(() => ann.profile.online.has(playerId));
    await stock.command("befriend", ann.playerId);
    assert.equal(await stock.command("work"), 1);
    assert.deepEqual(
      stock.heard.filter(([type]) => type !== "config"),
      [],
    );
  });

  it("empties the list when a deploy takes presence away", async () => {
    const server = await serve(game);
    const { profile: ann, playerId } = await join(game, server);
    await ann.commands.befriend(playerId);
    await until(() => ann.online.size === 1);
    const without = { ...profile, options: { ...profile.options, presence: undefined } };
    await server.restart({ game: defineGame({ name: game.name, profile: without }) });
    await until(() => ann.online.size === 0);
  });

  it("is in no frame of a game that declares none", async () => {
    const raw = await rawClient((await serve(farm)).url);
    assert.deepEqual(Object.keys(raw.frames[0][6]), ["welcome", "config"]);
  });
});
