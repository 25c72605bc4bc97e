import assert from "node:assert/strict";
import { setImmediate } from "node:timers/promises";
import { ManualClock } from "../../local/testing/manual-clock.ts";
import { OnlineExchange } from "../../server/runtime/presence/online-exchange.ts";
import { OnlinePlayers } from "../../server/runtime/presence/online-players.ts";

/** Processes on one clock. What is sent to or from one in `cut` is lost. */
function network() {
  const clock = new ManualClock(0);
  const handlers = new Map();
  const cut = new Set();
  const sent = [];
  function add(processId) {
    handlers.set(processId, {});
    const request = async (to, method, params) => {
      if (cut.has(to) || cut.has(processId)) throw new Error("It was lost.");
      if (to !== processId) sent.push([method, params]);
      return structuredClone(await handlers.get(to)[method](structuredClone(params)));
    };
    const cluster = {
      processId,
      serve: (method, handler) => void (handlers.get(processId)[method] = handler),
      request,
      requestAll: (method, params, hear) =>
        Promise.all([...handlers.keys()].map((to) => request(to, method, params).then(hear, () => {}))),
    };
    const online = new OnlinePlayers(clock, 250);
    new OnlineExchange({ online, cluster, clock, log: { warn() {} } }).start();
    return online;
  }
  async function advance(ms) {
    const end = clock.now() + ms;
    await setImmediate();
    while (clock.now() < end || clock.nextAt <= end) {
      clock.step(Math.min(clock.nextAt, end));
      await setImmediate();
    }
  }
  return { add, cut, sent, advance };
}

describe("the exchange of who is online", () => {
  it("sends a crowd in batches, and gives a new process the whole list", async () => {
    const { add, sent, advance } = network();
    const [a, b] = [add("a"), add("b")];
    await advance(0);
    sent.length = 0;
    for (let index = 0; index < 500; index++) a.came(`p${index}`);
    await advance(250);
    assert.deepEqual(
      sent.map(([, { came }]) => came.length),
      [1, 499],
    );
    const late = add("late");
    await advance(0);
    assert.deepEqual([b.has("p499"), late.has("p499"), late.has("p500")], [true, true, false]);
  });

  it("mends a lost report at the next sign of life", async () => {
    const { add, cut, advance } = network();
    const [a, b] = [add("a"), add("b")];
    a.came("ann");
    await advance(0);
    cut.add("b");
    a.left("ann");
    a.came("bob");
    await advance(3500);
    assert.deepEqual([b.has("ann"), b.has("bob")], [true, false]);
    cut.clear();
    await advance(2000);
    assert.deepEqual([b.has("ann"), b.has("bob")], [false, true]);
  });

  it("forgets a silent process within 10 s but for those who moved, and learns of it again", async () => {
    const { add, cut, advance } = network();
    const [a, b, c] = [add("a"), add("b"), add("c")];
    a.came("ann");
    a.came("bob");
    await advance(250);
    cut.add("a");
    b.came("bob");
    await advance(7000);
    assert.ok(c.has("ann"));
    await advance(3000);
    assert.deepEqual([c.has("ann"), c.has("bob")], [false, true]);
    cut.clear();
    await advance(2000);
    assert.ok(c.has("ann"));
  });
});
