import assert from "node:assert/strict";
import { logIn, StockRoom } from "../rooms/stock-client.ts";
import { afterTest } from "../support/cleanup.ts";
import { ANNS, openVault, SECRETS, vault } from "./vault.ts";
import { wiretap } from "./wiretap.ts";

const ALL = [...ANNS, ...SECRETS];
const lastHash = ({ tap }) => tap.decoded(vault).findLast(Array.isArray)[2];

describe("hidden fields in the state", () => {
  for (const way of ["first state", "delta"]) {
    it(`reach only their owner in the ${way}: in objects, arrays and maps, for every kind of client`, async () => {
      const { server, ann, bob, enter, fill, settle } = await openVault();
      if (way === "first state") await fill();
      const json = await enter({ encoding: "json" });
      const polling = await enter({ transport: "polling" });
      const tap = await wiretap(server);
      const stock = { view: await StockRoom.join((await logIn(tap.url)).client, "vault", "v") };
      afterTest(() => stock.view.room.connection.close());
      await Promise.all([ann.watch(), bob.watch(), json.watch(), polling.watch()]);
      if (way === "delta") await fill();
      await settle(ann, bob, json, polling, stock);
      assert.deepEqual(ann.found([...ALL, "BOB-note"]), ANNS);
      assert.deepEqual(bob.found([...ALL, "BOB-note"]), ["BOB-note"]);
      for (const outsider of [json.tap, polling.tap, tap])
        assert.deepEqual(outsider.find([...ALL, "BOB-note", "label-named"], vault), ["label-named"]);
      assert.equal(tap.rooms("vault").length, 1);
      assert.deepEqual(stock.view.state.one, { owner: ann.id, label: "label-one" });
      assert.deepEqual([bob.view.state.code, bob.view.state.one.list], [undefined, undefined]);
      assert.deepEqual([ann.errors, bob.errors, json.errors], [[], [], []]);
    });
  }

  it("stay hidden when their objects move, are removed or are sent whole, and after a restart", async () => {
    const { server, ann, bob, fill, settle } = await openVault();
    await fill();
    await Promise.all([ann.watch(), bob.watch()]);
    await bob.view.commands.reverse();
    await settle(ann, bob);
    const notes = ({ view }) => view.state.row.map(({ note }) => note);
    assert.deepEqual(
      [notes(ann), notes(bob)],
      [
        [undefined, "ANN-row-note"],
        ["BOB-note", undefined],
      ],
    );
    await ann.view.commands.shift();
    await bob.view.commands.remove("box");
    await bob.view.commands.replace();
    await settle(ann, bob);
    assert.deepEqual([bob.tap.rooms("vault").length, ann.tap.rooms("vault").length], [1, 1]);
    await server.restart();
    await bob.view.commands.bump();
    assert.deepEqual([notes(bob), bob.view.state.named.get("moved").note], [[undefined], "BOB-note"]);
    assert.deepEqual([bob.found(ALL), ann.found([...SECRETS, "BOB-note"])], [[], []]);
    assert.deepEqual([ann.errors, bob.errors], [[], []]);
  });

  it("follow a change of owner: the new one gets the present value, the old one nothing more", async () => {
    const { ann, bob, enter, fill, settle } = await openVault();
    await fill();
    const carl = await enter();
    await Promise.all([ann.watch(), bob.watch(), carl.watch()]);
    await ann.view.commands.write("at the handover");
    await ann.view.commands.give(carl.id);
    await carl.view.commands.writeAll("after the handover");
    await settle(ann, bob, carl);
    assert.deepEqual([ann.view.state.one.note, carl.view.state.one.note], [undefined, "at the handover"]);
    assert.deepEqual(carl.view.state.row[0].list, ["ANN-row-list", "after the handover"]);
    assert.deepEqual(carl.found(["ANN-one-note", "ANN-one-word", ...SECRETS]), []);
    assert.deepEqual([ann.found(["after the handover"]), bob.found([...ALL, "the handover"])], [[], []]);
    await carl.view.commands.give("");
    await settle(ann, bob, carl);
    assert.equal(carl.view.state.one.note, undefined);
    for (const { tap, errors } of [ann, bob, carl])
      assert.deepEqual([tap.rooms("vault").length, errors], [1, []]);
  });

  it("give a late joiner no earlier value, also while changes are on their way to the store", async () => {
    const { ann, bob, enter, fill, settle } = await openVault();
    await fill();
    await ann.watch();
    const carl = await enter();
    const writes = Array.from({ length: 200 }, (_, n) => ann.view.commands.write(`passing ${n}`));
    await Promise.all([
      ...writes,
      bob.watch(),
      ann.view.commands.write("final"),
      ann.view.commands.give(carl.id),
    ]);
    await carl.watch();
    await settle(ann, bob, carl);
    assert.deepEqual(carl.found(["passing", "final"]), ["final"]);
    assert.deepEqual([bob.found(["passing", "final", ...ALL]), bob.errors], [[], []]);
  });

  it("count in the hash of their owner alone, and cause no frame for others", async () => {
    const { stored, ann, bob, fill } = await openVault();
    await fill();
    await Promise.all([ann.watch(), bob.watch()]);
    const before = [lastHash(ann), lastHash(bob)];
    const frames = bob.tap.decoded(vault).filter(Array.isArray).length;
    await ann.view.commands.write("another note");
    const written = lastHash(ann);
    await stored.commands.set({ code: "another code" });
    // Each answer comes with the hash, and after all that was sent before.
    await Promise.all([ann, bob].map(({ view }) => view.commands.remove("nothing")));
    assert.notEqual(written, before[0]);
    assert.deepEqual([lastHash(ann), lastHash(bob)], [written, before[1]]);
    assert.equal(bob.tap.decoded(vault).filter(Array.isArray).length, frames + 1);
  });
});
