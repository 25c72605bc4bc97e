import assert from "node:assert/strict";
import fc from "fast-check";
import { defineGame } from "metaroom";
import { createWorld } from "metaroom/testing";
import { findGroups } from "../../../shared/lobby/queue.ts";
import { afterTest } from "../../support/cleanup.ts";
import { gameWith, match, profile, setUp } from "./fixture.ts";

describe("The lobby's quick match", () => {
  it("pairs close ratings at once, and distant ones when both windows have widened", async () => {
    const { world, enter, matchOf } = await setUp();
    const [a, b, c, d] = [
      await enter("a", 1000),
      await enter("b", 1500),
      await enter("c", 1050),
      await enter("d", 2000),
    ];
    for (const player of [a, b, c, d]) await player.commands.quickMatch();
    await world.advance(500);
    assert.deepEqual((await matchOf(a)).seats, ["a", "c"]);
    assert.deepEqual(
      a.places.map(({ status }) => status),
      ["idle", "queued", "starting", "matched"],
    );
    await world.advance(7000);
    assert.deepEqual([b.status(), d.status(), a.handle.state.queued], ["queued", "queued", 2]);
    await world.advance(1000);
    assert.deepEqual((await matchOf(d)).seats, ["b", "d"]);
  });

  it("goes on in a lobby that a game has extended with hooks and timers of its own", async () => {
    const base = gameWith().lobby;
    const ran = new Set();
    const note = (name) => () => void ran.add(name);
    const lobby = base
      .extend({ onJoin: note("onJoin"), timers: { match: { every: 100, run: note("timer") } } })
      .extend({ onJoin: (context) => base.options.onJoin(context) });
    const world = await createWorld(defineGame({ name: "extended", profile, entities: [lobby, match] }));
    afterTest(() => world.close());
    const handles = [];
    for (const id of ["a", "b"]) handles.push(await (await world.join(id)).entity(lobby.ref()).subscribe());
    for (const { commands } of handles) await commands.quickMatch();
    await world.advance(1000);
    assert.equal((await world.entity(lobby.ref()).read()).summons.get("a").ready, true);
    assert.equal(handles[0].state.online, 2);
    assert.deepEqual([...ran].sort(), ["onJoin", "timer"]);
  });

  it("takes the rating from the profile, whatever the client sends", async () => {
    const { world, enter } = await setUp();
    const [a, b] = [await enter("a", 1000), await enter("b", 3000)];
    await a.commands.quickMatch({ rating: 3000, player: { rating: 3000 } } as never);
    await b.commands.quickMatch();
    await world.advance(5000);
    assert.equal(a.status(), "queued");
    const announce = (a.commands as Record<string, (args: unknown) => Promise<unknown>>).announce!;
    await assert.rejects(announce({ match: "x", players: [], listed: true }), { code: "FORBIDDEN" });
  });

  it("queues a player with two tabs once, and tells both", async () => {
    const { world, enter, matchOf } = await setUp();
    const [first, second] = [await enter("a"), await enter("a")];
    const ticket = await first.commands.quickMatch();
    await world.advance(2000);
    assert.deepEqual(await second.commands.quickMatch(), ticket);
    await first.handle.close();
    await world.advance(2000);
    assert.deepEqual(
      [second.status(), second.handle.state.queued, second.handle.state.online],
      ["queued", 1, 1],
    );
    await (await enter("b")).commands.quickMatch();
    await world.advance(500);
    assert.deepEqual((await matchOf(second)).seats, ["a", "b"]);
  });

  it("never matches a player who has cancelled, left or sat down at a table", async () => {
    const { world, enter } = await setUp();
    const [a, b, c, d] = [await enter("a"), await enter("b"), await enter("c"), await enter("d")];
    for (const player of [a, b, c, d]) await player.commands.quickMatch();
    assert.deepEqual(await a.commands.cancel(), { status: "idle" });
    await b.handle.close();
    await c.commands.openTable();
    await world.advance(60_000);
    assert.deepEqual([d.status(), d.handle.state.queued], ["queued", 1]);
    assert.equal((await enter("b")).status(), "idle");
  });

  it("keeps a ticket through a short absence, and says so when a long one has cost it", async () => {
    const { world, enter } = await setUp({ awayMs: 5000 });
    await enter("bystander");
    const a = await enter("a");
    await a.commands.quickMatch();
    for (const [ms, status] of [
      [4000, "queued"],
      [7000, "idle"],
    ] as const) {
      a.session.network.offline = true;
      await world.advance(ms);
      a.session.network.offline = false;
      await world.settle();
      assert.equal(a.status(), status);
    }
  });

  it("goes on after a restart with those who come back", async () => {
    const { world, enter, matchOf } = await setUp();
    const [a, gone, b] = [await enter("a", 0), await enter("gone", 300), await enter("b", 600)];
    for (const player of [a, gone, b]) await player.commands.quickMatch();
    gone.session.network.offline = true;
    await world.restart();
    await world.advance(11_000);
    assert.deepEqual((await matchOf(a)).seats, ["a", "b"]);
    assert.equal(a.handle.state.online, 2);
  });

  it("drops the tickets of a lobby that has long been empty", async () => {
    const { world, enter } = await setUp();
    const a = await enter("a");
    await a.commands.quickMatch();
    await a.session.close();
    await world.advance(3_600_000);
    assert.equal((await enter("a")).status(), "idle");
  });

  it("keeps the match for a player who missed the event or cancelled too late, until it is dismissed", async () => {
    const { world, enter } = await setUp();
    const [a, b] = [await enter("a"), await enter("b")];
    for (const player of [a, b]) await player.commands.quickMatch();
    a.session.network.latency = 2000;
    await world.advance(500);
    a.session.network.offline = true;
    a.session.network.latency = 0;
    await world.restart();
    assert.equal(a.status(), "queued");
    a.session.network.offline = false;
    await world.advance(5000);
    assert.deepEqual(a.places.at(-1), { status: "matched", match: b.match() });
    assert.deepEqual(await b.commands.cancel(), a.places.at(-1));
    await a.commands.dismiss({ match: "another" });
    assert.equal(a.status(), "matched");
    await a.commands.dismiss({ match: a.match()! });
    await world.settle();
    assert.deepEqual([a.status(), b.status()], ["idle", "matched"]);
  });

  it("starts a match when all have come, and calls it off when one never does", async () => {
    const { world, enter, matchOf } = await setUp();
    const all = [await enter("a", 0), await enter("b", 0), await enter("c", 5000), await enter("d", 5000)];
    for (const player of all) await player.commands.quickMatch();
    await world.advance(500);
    for (const player of all.slice(0, 3)) await player.session.entity(match.ref(player.match()!)).subscribe();
    await all[0]!.session.entity(match.ref(all[3]!.match()!)).subscribe();
    await world.restart();
    await world.advance(10_000);
    assert.equal((await matchOf(all[0]!)).phase, "playing");
    const { phase, awaited } = await matchOf(all[2]!);
    assert.deepEqual([phase, awaited], ["off", ["d"]]);
  });

  it("frees the players of a match that fails to open", async () => {
    const { world, enter } = await setUp();
    const [a, b] = [await enter("a"), await enter("unwelcome")];
    for (const player of [a, b]) await player.commands.quickMatch();
    await world.advance(500);
    await assert.rejects(a.commands.quickMatch(), { code: "ALREADY_MATCHED" });
    await world.advance(45_000);
    assert.equal(a.status(), "idle");
  });

  it("groups players by the number of seats that they asked for", async () => {
    const { world, enter, matchOf } = await setUp({ seats: { min: 2, max: 4 } });
    const [a, b, c, d] = [await enter("a"), await enter("b"), await enter("c"), await enter("d")];
    await b.commands.quickMatch();
    for (const player of [a, c, d]) await player.commands.quickMatch({ seats: 3 });
    await assert.rejects(b.commands.quickMatch({ seats: 5 }), { code: "INVALID_ARGS" });
    await world.advance(500);
    assert.deepEqual([(await matchOf(a)).seats, b.status()], [["a", "c", "d"], "queued"]);
  });

  it("makes whole, separate groups within every member's window", () => {
    const ticket = fc.record({
      rating: fc.nat(600),
      seats: fc.integer({ min: 2, max: 4 }),
      since: fc.nat(10_000),
    });
    let made = 0;
    const property = fc.property(fc.array(ticket, { maxLength: 40, size: "max" }), (drawn) => {
      const tickets = drawn.map(({ rating, ...rest }, id) => ({
        ...rest,
        player: { id: `${id}`, name: "", rating },
      }));
      const groups = findGroups(tickets, 10_000, { initial: 10, perSecond: 20 });
      assert.equal(new Set(groups.flat()).size, groups.flat().length);
      for (const group of groups) {
        made++;
        for (const { seats, since, player } of group) {
          assert.equal(seats, group.length);
          for (const other of group)
            assert.ok(Math.abs(other.player.rating - player.rating) <= 10 + (10_000 - since) / 50);
        }
      }
    });
    fc.assert(property, { seed: 1 });
    assert.ok(made > 100);
  });

  it("names a wrong option", () => {
    assert.throws(() => gameWith({ seats: 1 }), /"seats".*from 2 to 16/);
    assert.throws(() => gameWith({ seats: { min: 4, max: 2 } }), /min above its max/);
    assert.throws(() => gameWith({ open: undefined }), /"open"/);
  });
});
