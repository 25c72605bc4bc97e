import assert from "node:assert/strict";
import { trickle, visit } from "../../loadtest/bench/generator/workloads.ts";
import { meets, summarize } from "../../loadtest/bench/results.ts";
import { Latencies, ratioOf, spreadOf } from "../../loadtest/stats.ts";

describe("the benchmark's statistics", () => {
  it("takes the median of an odd and an even number of rounds, by value", () => {
    assert.deepEqual(spreadOf([100, 9, 20]), { median: 20, min: 9, max: 100 });
    assert.equal(spreadOf([100, 9, 20, 30]).median, 25);
    assert.throws(() => spreadOf([]), /at least one/);
  });

  it("cancels drift that hits both sides of a ratio", () => {
    assert.deepEqual(ratioOf([600, 60, 300], [100, 10, 50]), { median: 6, min: 6, max: 6 });
  });

  it("finds percentiles to three digits", () => {
    const latencies = new Latencies();
    assert.equal(latencies.percentile(99), 0);
    for (let ms = 1000; ms >= 1; ms--) latencies.record(ms);
    assert.ok(Math.abs(latencies.percentile(50) - 500) < 0.5);
    assert.ok(Math.abs(latencies.percentile(99) - 990) < 1);
  });

  it("bills all CPU time to the confirmed commands alone", () => {
    const row = summarize("row", [
      { confirmed: 100, rejected: 50, seconds: 1, p50: 1, p99: 4, cpu: { server: 400_000 } },
      { confirmed: 300, rejected: 0, seconds: 1, p50: 3, p99: 6, cpu: { server: 600_000 } },
    ]);
    assert.deepEqual(row.perSecond, { median: 200, min: 100, max: 300 });
    assert.deepEqual(row.cpu, { server: { each: 2500, busy: 0.5 } });
    assert.deepEqual([row.confirmed, row.rejected, row.p50, row.p99], [400, 50, 2, 5]);
  });

  it("judges a target at its boundary, and never passes a missing figure", () => {
    const goals = [{ atLeast: 6 }, { atMost: 6 }, { under: 6 }];
    const verdicts = (value) => goals.map((goal) => meets(value, goal));
    assert.deepEqual(verdicts(5.9), [false, true, true]);
    assert.deepEqual(verdicts(6), [true, true, false]);
    assert.deepEqual(verdicts(6.1), [true, false, false]);
    assert.deepEqual(verdicts(NaN), [false, false, false]);
  });
});

describe("the benchmark's workloads", () => {
  it("makes 22 requests of a session, and counts rejected ones apart", async () => {
    const left = [];
    const dial = async () => ({ play: async (move) => (move?.[0] === "newGame" ? "rejected" : "confirmed") });
    const counts = await visit(dial, { players: 5, workers: 2, games: [10, 10] }, (player) =>
      left.push(player),
    );
    assert.deepEqual([counts.confirmed, counts.rejected, left.length], [5 * 21, 5, 5]);
  });

  it("goes on sending a trickle while no answer comes", async () => {
    const held = [];
    const play = () =>
      new Promise((resolve) => {
        if (held.push(resolve) === 10) for (const answer of held) answer("confirmed");
      });
    assert.equal((await trickle([{ play }, { play }], { seconds: 0.05, everySeconds: 0.01 })).confirmed, 10);
  });

  it("fails with the first error of any player", async () => {
    const play = () => Promise.reject(new Error("lost"));
    await assert.rejects(trickle([{ play }], { seconds: 0.05, everySeconds: 0.01 }), /lost/);
  });
});
