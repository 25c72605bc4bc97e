import assert from "node:assert/strict";
import { startProvider } from "../../loadtest/chaos/provider.ts";
import { afterTest } from "../support/cleanup.ts";

describe("the chaos run's provider", () => {
  async function setUp(...conducts) {
    const provider = await startProvider((_call, earlier) => conducts[earlier]);
    afterTest(provider.close);
    const ask = (key) =>
      fetch(provider.url, { method: "POST", body: JSON.stringify({ id: "mug", price: 1, key }) }).then(
        (response) => (response.ok ? response.text() : response.status),
        () => "no answer",
      );
    return { ask, ...provider.ledger };
  }

  it("ships once for one key, even if its answer is lost, and again for another", async () => {
    const { ask, calls, shipments } = await setUp("fail", "lose answer", "refuse", "answer");
    assert.deepEqual([await ask("a"), shipments.length], [503, 0]);
    assert.deepEqual([await ask("a"), shipments.length], ["no answer", 1]);
    assert.deepEqual([await ask("a"), shipments.length], [shipments[0].parcel, 1]);
    assert.deepEqual([await ask("b"), calls.length], [shipments[1].parcel, 4]);
  });

  it("stands by a refusal", async () => {
    const { ask, shipments, refusals } = await setUp("refuse", "answer");
    assert.deepEqual([await ask("a"), await ask("a"), shipments.length, refusals.length], [409, 409, 0, 1]);
  });
});
