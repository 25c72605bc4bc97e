import assert from "node:assert/strict";
import { logIn, rawClient } from "../../support/raw-client.ts";
import { until } from "../../support/until.ts";
import { api, hall, monitor, play, serveVault } from "./setup.ts";

const callOf = (roomId: string, method: string, ...args: unknown[]) =>
  `/room/call?${new URLSearchParams({ roomId, method, args: JSON.stringify(args) })}`;

describe("the monitor", () => {
  it("lists rooms with kind and player, and shows a room's state", async () => {
    const server = await serveVault();
    const ann = await play(server, "ann");
    await ann.entity(hall.ref(3)).subscribe();
    await ann.profile.commands.buy("hat");
    const { rooms, connections } = await monitor(server);
    assert.deepEqual(
      rooms.map(({ kind, player, key }) => [kind, player, key]),
      [
        ["profile", "ann", "ann"],
        ["hall", "", "3"],
      ],
    );
    assert.equal(connections, 2);
    assert.deepEqual((await monitor(server, `/room?roomId=${rooms[0].roomId}`)).state.items, { hat: 1 });
    for (const id of ["gone", "__proto__", "constructor"])
      assert.equal((await monitor(server, `/room?roomId=${id}`)).status, 404);
  });

  it("calls no method that edits state or sends messages", async () => {
    const server = await serveVault();
    await play(server, "ann");
    const [{ roomId }] = (await monitor(server)).rooms;
    for (const method of [
      "_editStateProperty",
      "_deleteStateProperty",
      "broadcast",
      "_sendMessageToClient",
      "lock",
    ])
      assert.equal(
        (await monitor(server, callOf(roomId, method, ["gold"], 5), { referer: server.url })).status,
        403,
      );
    assert.equal((await monitor(server, `/room?roomId=${roomId}`)).state.gold, 100);
  });

  it("disconnects a client or a room, on record, and only when asked from its own page", async () => {
    const server = await serveVault();
    const login = await logIn(server.url);
    const first = await rawClient(server.url, login, { client: "first" });
    const second = await rawClient(server.url, login, { client: "second" });
    const [{ roomId }] = (await monitor(server)).rooms;
    assert.equal((await monitor(server, callOf(roomId, "disconnect"))).status, 403);
    const [{ sessionId }] = (await monitor(server, `/room?roomId=${roomId}`)).clients;
    await monitor(server, callOf(roomId, "_forceClientDisconnect", sessionId), { referer: server.url });
    await first.closed;
    assert.equal((await second.command("buy", "hat")).result, 90);
    await monitor(server, callOf(roomId, "disconnect"), { "sec-fetch-site": "same-origin" });
    await second.closed;
    await until(async () => (await monitor(server)).rooms.length === 0);
    const { found } = await api(server, `GET audit?player=${login.playerId}`);
    assert.deepEqual(
      found.map(({ action }) => action),
      ["disconnect", "disconnect"],
    );
  });
});
