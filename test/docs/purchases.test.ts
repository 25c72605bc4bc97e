import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { createWorld } from "metaroom/testing";
import { afterTest } from "../support/cleanup.ts";
import { runExample } from "../support/doc-examples.ts";
import { join, serve } from "../support/server.ts";
import { until } from "../support/until.ts";

const PAGE = "guides/purchases.md";
const SECRET = "shared with the provider";

/** A payment provider that fails the first acknowledgement. It gives the calls that it has had. */
async function startProvider(url = "https://pay.example/1") {
  const calls = [];
  const provider = createServer(async (request, response) => {
    calls.push({ path: request.url, key: request.headers["idempotency-key"], body: await json(request) });
    response.statusCode = calls.length === 2 ? 503 : 200;
    response.end(JSON.stringify({ url }));
  });
  await once(provider.listen(0, "127.0.0.1"), "listening");
  process.env.PAYMENTS_URL = `http://127.0.0.1:${provider.address().port}`;
  process.env.PAYMENTS_SECRET = SECRET;
  afterTest(() => {
    delete process.env.PAYMENTS_URL;
    delete process.env.PAYMENTS_SECRET;
    provider.close();
  });
  return calls;
}

const loadShop = () =>
  runExample(PAGE, "both.ts", {
    "both.ts":
      'export { default as game } from "./game.ts"; export { default as backend } from "./game.server.ts";',
  });

describe("The page on purchases", () => {
  it("has a shop that its script tests", () => runExample(PAGE, "play.ts"));

  it("cancels an order for which the provider gives no https link", async () => {
    await startProvider("http://127.0.0.1/pay");
    const { game, backend } = await loadShop();
    const world = await createWorld(game, { backend, log: { debug() {}, info() {}, warn() {}, error() {} } });
    afterTest(() => world.close());
    const { state, commands } = (await world.join("ann")).profile;
    const order = await commands.order("pouch");
    assert.equal(state.orders.get(order).status, "open");
    await until(async () => (await world.advance(3_600_000), state.orders.size === 0));
    assert.deepEqual(await world.deadLetters(), []);
  });

  it("has a backend that opens a checkout, heeds only signed webhooks and acknowledges", async () => {
    const calls = await startProvider();
    const { game, backend } = await loadShop();
    const server = await serve(game, { backend });
    const { profile, playerId: player } = await join(game, server);
    const order = await profile.commands.order("pouch");
    await until(() => profile.state.orders.get(order).url);
    assert.deepEqual(calls[0].body, { player, order, cents: 99 });

    /** Sends a webhook, and gives its status and the gems after it. */
    async function report(fields, secret = SECRET) {
      const body = JSON.stringify({ player, order, ...fields }, null, 1);
      const signature = createHmac("sha256", secret).update(body).digest("hex");
      const headers = { "content-type": "application/json", "x-signature": signature };
      const { status } = await fetch(`${server.url}/webhooks/payments`, { method: "POST", headers, body });
      return [status, (await server.entity(game.profile.ref(player)).read()).gems];
    }
    assert.deepEqual(await report({ type: "paid" }, "another secret"), [401, 0]);
    assert.deepEqual(await report({ type: "paid", order: "unknown" }), [400, 0]);
    assert.deepEqual(await report({ type: "payout", order: undefined }), [200, 0]);
    for (const type of ["paid", "paid", "cancelled"]) assert.deepEqual(await report({ type }), [200, 100]);

    await until(() => calls.length === 3);
    assert.deepEqual(
      calls.slice(1),
      Array(2).fill({ path: "/acknowledgements", key: calls[1].key, body: { order } }),
    );
    assert.notEqual(calls[1].key, calls[0].key);
    assert.deepEqual(await report({ type: "refunded" }), [200, 0]);

    const early = await profile.commands.order("chest");
    for (const type of ["refunded", "paid"]) assert.deepEqual(await report({ type, order: early }), [200, 0]);
  });
});
