import assert from "node:assert/strict";
import fool from "../../games/the-fool/game.ts";
import { examplesOf, runExample } from "../support/doc-examples.ts";
import { ROOT, start } from "../support/process.ts";
import { join, serve } from "../support/server.ts";
import { until } from "../support/until.ts";

describe("the example", () => {
  it("in hidden-information.md waits for the deck, predicts a card and hides the rest", async () => {
    const { default: game, table } = await runExample("guides/hidden-information.md", "game.js");
    const server = await serve(game);
    const sessions = [await join(game, server), await join(game, server)];
    const [ann, bob] = await Promise.all(
      sessions.map((session) => session.entity(table.ref("t")).subscribe()),
    );
    const seated = ann.commands.sit();
    assert.equal(ann.state.seats.size, 0);
    await seated;
    const { playerId } = sessions[0];
    const [, card] = ann.state.seats.get(playerId).hand;
    void ann.commands.play();
    assert.deepEqual(ann.state.pile, [card]);
    await until(() => bob.state.pile[0] === card);
    assert.deepEqual([bob.state.seats.get(playerId).hand, bob.state.deck], [undefined, undefined]);
  });

  for (const file of ["client.js", "colyseus-js.js"]) {
    it(`in protocol.md's ${file} logs in and renames its player`, async () => {
      const { url } = await serve(fool);
      const code = examplesOf("contributing/protocol.md")[file].replace("http://localhost:2567", url);
      const client = start(process.execPath, ["--input-type=module", "--eval", code], { cwd: ROOT });
      assert.equal(await client.exited, 0, client.output());
      assert.match(client.output(), /^welcome \{.*^Ann$/ms);
    });
  }
});
