import assert from "node:assert/strict";
import { profile, setUp } from "./fixture.ts";

describe("The lobby's tables", () => {
  it("lists an open table, and starts it for the first of two who join at once", async () => {
    const { world, enter, matchOf, errors } = await setUp();
    const [host, a, b] = [await enter("host", 1300), await enter("a"), await enter("b")];
    const table = await host.commands.openTable();
    await world.advance(250);
    assert.deepEqual(
      [...a.handle.state.tables],
      [[table, { seats: 2, players: [{ id: "host", name: "Name of host", rating: 1300 }] }]],
    );
    const [, late] = await Promise.allSettled([
      a.commands.joinTable({ table }),
      b.commands.joinTable({ table }),
    ]);
    assert.equal((late as PromiseRejectedResult).reason.code, "NO_SUCH_TABLE");
    await world.advance(250);
    assert.deepEqual(await matchOf(a), {
      phase: "waiting",
      via: "table",
      seats: ["host", "a"],
      awaited: ["host", "a"],
    });
    assert.deepEqual([b.handle.state.tables.size, [...b.handle.state.matches.keys()]], [0, [a.match()]]);
    assert.deepEqual(errors, []);
  });

  it("shows others neither a private table nor its match", async () => {
    const { world, enter, matchOf } = await setUp();
    const [host, friend, other] = [await enter("host"), await enter("friend"), await enter("other")];
    await world.advance(250);
    let changes = 0;
    other.handle.onChange(() => changes++);
    const table = await host.commands.openTable({ private: true });
    assert.match(table, /^p[0-9a-z]{24}$/);
    await world.advance(1000);
    await friend.commands.joinTable({ table });
    await world.advance(1000);
    assert.equal((await matchOf(host)).via, "link");
    assert.deepEqual([changes, other.places], [0, [{ status: "idle" }]]);
  });

  it("lets only the host start early, and fills seats with bots that nobody waits for", async () => {
    const { world, enter, matchOf } = await setUp({ seats: { min: 2, max: 4 }, bots: true });
    const [host, guest] = [await enter("host"), await enter("guest")];
    await assert.rejects(host.commands.startTable(), { code: "NO_SUCH_TABLE" });
    for (const [bots, filled] of [
      [false, []],
      [true, ["bot:1", "bot:2"]],
    ] as const) {
      const table = await host.commands.openTable();
      await assert.rejects(host.commands.startTable(), { code: "TOO_FEW_PLAYERS" });
      await guest.commands.joinTable({ table });
      await guest.commands.joinTable({ table });
      await assert.rejects(guest.commands.startTable(), { code: "NOT_HOST" });
      await host.commands.startTable({ bots });
      await world.settle();
      const { seats, awaited } = await matchOf(guest);
      assert.deepEqual(
        [seats, awaited],
        [
          ["host", "guest", ...filled],
          ["host", "guest"],
        ],
      );
    }
  });

  it("refuses bots in a game that has none, and keeps a player's place when a join fails", async () => {
    const { enter } = await setUp();
    const host = await enter("host");
    await host.commands.openTable();
    await assert.rejects(host.commands.startTable({ bots: true }), { code: "NO_BOTS" });
    for (const table of ["", "__proto__", "a.b"])
      await assert.rejects(host.commands.joinTable({ table }), { code: "NO_SUCH_TABLE" });
    assert.equal((await enter("host")).status(), "seated");
  });

  it("hands a table to the next player when its host goes, and closes it with the last", async () => {
    const { world, lobby, enter } = await setUp({ seats: 3, awayMs: 2000 });
    const [host, guest] = [await enter("host"), await enter("guest")];
    const table = await host.commands.openTable();
    await guest.commands.joinTable({ table });
    await host.session.close();
    await world.advance(500);
    assert.equal(guest.handle.state.tables.size, 0);
    await world.advance(3000);
    assert.deepEqual(
      guest.handle.state.tables.get(table)!.players.map(({ id }) => id),
      ["guest"],
    );
    assert.deepEqual(guest.places.at(-1), {
      status: "seated",
      table,
      private: false,
      ...guest.handle.state.tables.get(table),
    });
    await guest.commands.cancel();
    assert.equal((await world.entity(lobby.ref()).read())!.allTables.size, 0);
  });

  it("holds a full table until a host who went to share its link is back", async () => {
    const { world, enter, matchOf } = await setUp();
    const [host, friend, late] = [await enter("host"), await enter("friend"), await enter("late")];
    const table = await host.commands.openTable({ private: true });
    host.session.network.offline = true;
    await world.advance(60_000);
    await friend.commands.joinTable({ table });
    await assert.rejects(late.commands.joinTable({ table }), { code: "TABLE_FULL" });
    await world.restart();
    assert.equal(friend.status(), "seated");
    host.session.network.offline = false;
    await world.settle();
    assert.deepEqual((await matchOf(host)).seats, ["host", "friend"]);
  });

  it("does not start early with a player who is disconnected", async () => {
    const { world, enter } = await setUp({ seats: { min: 2, max: 3 } });
    const [host, guest] = [await enter("host"), await enter("guest")];
    await guest.commands.joinTable({ table: await host.commands.openTable() });
    await guest.session.close();
    await world.settle();
    await assert.rejects(host.commands.startTable(), { code: "PLAYER_AWAY" });
  });

  it("shows who is online, with ratings that follow their profiles", async () => {
    const { world, enter } = await setUp();
    const [a, b] = [await enter("a", 1), await enter("b", 2), await enter("c", 3)];
    await world.advance(250);
    await a.session.close();
    await world.entity(profile.ref("b")).commands.rate(20);
    await world.advance(3000);
    assert.deepEqual(
      [b.handle.state.online, b.handle.state.players.map(({ rating }) => rating)],
      [2, [3, 20]],
    );
  });
});
