import assert from "node:assert/strict";
import game from "../../games/connect-four/game.ts";
import { audit, metaroomBooks } from "../../loadtest/bench/generator/audit.ts";
import { dialLean } from "../../loadtest/bench/generator/lean-client.ts";
import { dialSdk } from "../../loadtest/bench/generator/sdk-client.ts";
import { press } from "../../loadtest/bench/generator/workloads.ts";
import { openStore } from "../../server/stores/open.ts";
import { serve } from "../support/server.ts";

async function setUp() {
  const server = await serve(game);
  const url = new URL(`http://127.0.0.1:${server.port}`);
  const { dataDir } = server;
  const check = async (receipts, forgers = []) => {
    await server.close();
    return audit(await metaroomBooks(game, { dataDir }), receipts, forgers);
  };
  return { server, url, dataDir, check };
}

describe("the benchmark's checks", () => {
  for (const [name, dial] of Object.entries({ "lean client": dialLean, SDK: dialSdk })) {
    it(`find all that the ${name} counted in the store, over several games`, async () => {
      const { url, check } = await setUp();
      const player = await dial(url, {});
      const counts = await press([player], { seconds: 0, inFlight: 100 });
      await player.close();
      assert.deepEqual([counts.confirmed, counts.rejected], [100, 0]);
      assert.deepEqual(await check([player.receipt()]), { players: 1, commands: 100, problems: [] });
    });

    it(`show that the hashes of the ${name} are compared, and notice the incident`, async () => {
      const { url, check } = await setUp();
      const player = await dial(url, { forge: true });
      const { playerId } = player.receipt();
      await assert.rejects(player.play(), { code: "DESYNC" });
      await player.close().catch(() => {});
      assert.deepEqual((await check([])).problems, [`An incident is stored for player ${playerId}.`]);
      assert.deepEqual((await check([], [playerId])).problems, []);
    });
  }

  it("count a move that the rules reject apart", async () => {
    const { url } = await setUp();
    const player = await dialLean(url, {});
    const outcomes = await Promise.all(
      Array.from({ length: 7 }, () => player.play(["dropDisc", { column: 3 }])),
    );
    assert.deepEqual([outcomes[0], outcomes[6]], ["confirmed", "rejected"]);
    await player.close();
  });

  it("stop the lean client when its predictions no longer run on the server's state", async () => {
    const { server, url } = await setUp();
    const player = await dialLean(url, {});
    await server.entity(game.profile.ref(player.receipt().playerId)).commands.dropDisc({ column: 0 });
    await assert.rejects(player.play(), /not the one that was predicted/);
  });

  it("notice a lost command, a changed state and a lost player", async () => {
    const { server, url, dataDir, check } = await setUp();
    const players = await Promise.all([1, 2, 3].map(() => dialLean(url, {})));
    const addresses = players.map((player) => ({ type: "profile", key: player.receipt().playerId }));
    await press(players, { seconds: 0, inFlight: 2 });
    const reader = await openStore({ game: game.name, dataDir, readOnly: true });
    const older = await reader.load(addresses[0]);
    await reader.close();
    await players[0].play();
    await Promise.all(players.map((player) => player.close()));
    await server.close();

    const store = await openStore({ game: game.name, dataDir });
    const changed = await store.load(addresses[1]);
    changed.state.wins++;
    await store.restore([
      { ...addresses[0], document: older },
      { ...addresses[1], document: changed },
    ]);
    await store.erase(addresses[2]);
    await store.close();

    const { problems } = await check(players.map((player) => player.receipt()));
    const expected = [
      "had 3 commands answered, and 2 are stored.",
      "has another state stored than was confirmed.",
      "is not stored.",
    ];
    assert.deepEqual(
      new Set(problems),
      new Set(expected.map((text, index) => `Player ${addresses[index].key} ${text}`)),
    );
  });
});
