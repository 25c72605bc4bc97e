import assert from "node:assert/strict";
import { createWorld } from "metaroom/testing";
import { afterTest } from "../support/cleanup.ts";
import { runExample } from "../support/doc-examples.ts";

/** Ann has the guide's page, on a stand-in for a canvas of 400 pixels that is shown at 200. Bob plays beside her. */
async function openPage() {
  const entry = 'export * from "./web/view.ts"; export { board, default as game } from "./game.ts";';
  const { game, board, showBoard } = await runExample("guides/canvas.md", "all.ts", { "all.ts": entry });
  const world = await createWorld(game);
  afterTest(() => world.close());
  const ann = await world.join("ann");
  const bob = await (await world.join("bob")).entity(board.ref("park")).subscribe();

  let picture = [];
  let requested = [];
  let time = 0;
  const context = {
    fillStyle: "",
    clearRect: () => (picture = []),
    fillRect: (x, y) => picture.push([context.fillStyle, Math.round(x), Math.round(y)]),
  };
  const canvas = { width: 400, height: 400, clientWidth: 200, clientHeight: 200, getContext: () => context };
  globalThis.requestAnimationFrame = (callback) => requested.push(callback);
  afterTest(() => delete globalThis.requestAnimationFrame);
  const handle = await showBoard(ann, canvas);

  const click = (x, y) => canvas.onclick({ offsetX: x * 25 + 12, offsetY: y * 25 + 12 });
  const frameAfter = (ms) => {
    const callbacks = requested;
    [requested, picture] = [[], [["not cleared"]]];
    time += ms;
    for (const callback of callbacks) callback(time);
    return callbacks.length > 0 ? picture : undefined;
  };
  return { world, ann, bob, handle, click, frameAfter };
}

describe("docs/guides/canvas.md", () => {
  it("draws a move before the server has it, and eases at the same speed at any frame rate", async () => {
    const { ann, click, frameAfter } = await openPage();
    ann.network.offline = true;
    click(0, 1);
    assert.deepEqual(frameAfter(16), [["tomato", 0, 50]]);
    click(4, 1);
    assert.deepEqual(frameAfter(80), [["tomato", 126, 50]]);
    assert.deepEqual(frameAfter(1000), [["tomato", 200, 50]]);
    click(0, 1);
    frameAfter(40);
    assert.deepEqual(frameAfter(40), [["tomato", 200 - 126, 50]]);
  });

  it("slides a piece back when another player was first", async () => {
    const { world, ann, bob, click, frameAfter } = await openPage();
    const failure = new Promise((resolve) => ann.on("error", resolve));
    click(0, 0);
    await world.settle();
    ann.network.offline = true;
    click(4, 0);
    await bob.commands.move({ x: 4, y: 0 });
    assert.deepEqual(frameAfter(1000), [["tomato", 200, 0]]);

    ann.network.offline = false;
    await world.settle();
    assert.equal((await failure).code, "OCCUPIED");
    assert.deepEqual(frameAfter(80), [
      ["tomato", 74, 0],
      ["steelblue", 200, 0],
    ]);
  });

  it("forgets the sprite of a piece that has left, and stops with the subscription", async () => {
    const { world, bob, handle, frameAfter } = await openPage();
    const after = async (command) => (await command, await world.settle(), frameAfter(16));
    assert.deepEqual(await after(bob.commands.move({ x: 1, y: 1 })), [["steelblue", 50, 50]]);
    assert.deepEqual(await after(bob.commands.leave()), []);
    assert.deepEqual(await after(bob.commands.move({ x: 7, y: 7 })), [["steelblue", 350, 350]]);
    await handle.close();
    frameAfter(16);
    assert.equal(frameAfter(16), undefined);
  });
});
