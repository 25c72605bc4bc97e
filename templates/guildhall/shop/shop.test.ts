import assert from "node:assert/strict";
import { test, type TestContext } from "node:test";
import { config, startWorld } from "../test/world.ts";
import { shop } from "./shop.ts";

/** Ann has 50 gems, and has ordered 100. The provider does not open the checkout until `openCheckout` is called. */
async function ordered(t: TestContext) {
  const { world, ann } = await startWorld(t, { shop: { ...config.shop, maxUnpaidOrders: 2 } });
  const acknowledged: string[] = [];
  let openCheckout = () => {};
  const checkout = new Promise((resolve) => (openCheckout = () => resolve({ url: "https://pay.example/1" })));
  world.setActions({ openCheckout: () => checkout, acknowledge: (id: string) => void acknowledged.push(id) });
  const { state, commands } = await ann.entity(shop.ref("ann")).subscribe();
  const order = await commands.order("pouch");
  /** Sends webhooks, and gives the gems and the order's status after them. */
  const report = async (...types: ("paid" | "refunded")[]) => {
    for (const type of types)
      await world.entity(shop.ref("ann")).commands[type]({ order, payment: "p1", gems: 100, cents: 99 });
    openCheckout();
    await world.settle();
    return [ann.profile.state.gems, state.orders.get(order)?.status];
  };
  return { world, state, commands, order, report, acknowledged };
}

test("a payment that is reported twice is granted once, and then acknowledged", async (t) => {
  const { state, order, report, acknowledged } = await ordered(t);
  assert.deepEqual(await report(), [50, "open"]);
  assert.equal(state.orders.get(order)?.checkoutUrl, "https://pay.example/1");
  assert.deepEqual(await report("paid", "paid"), [150, "paid"]);
  assert.deepEqual([acknowledged, state.orders.get(order)?.isAcknowledged], [["p1"], true]);
});

test("a payment may be reported before its checkout has answered", async (t) => {
  assert.deepEqual(await (await ordered(t)).report("paid"), [150, "paid"]);
});

test("a payment may be reported after its order has left the list", async (t) => {
  const { world, commands, report } = await ordered(t);
  await report();
  for (const product of ["sack", "hoard"]) await world.advance(1000).then(() => commands.order(product));
  assert.deepEqual(await report(), [50, undefined]);
  assert.deepEqual(await report("paid"), [150, "paid"]);
});

test("a refund takes the gems back once", async (t) => {
  assert.deepEqual(await (await ordered(t)).report("paid", "refunded", "refunded", "paid"), [50, "refunded"]);
});

test("a refund may be reported before its payment", async (t) => {
  assert.deepEqual(await (await ordered(t)).report("refunded", "paid"), [50, "refunded"]);
});

test("an order that is paid twice over counts as two, and a refund takes back only its own", async (t) => {
  const { world, state, order, report, acknowledged } = await ordered(t);
  const { paid, refunded } = world.entity(shop.ref("ann")).commands;
  const second = { order, payment: "p2", gems: 100, cents: 99 };
  await report("paid");
  for (const send of [paid, paid]) await send(second);
  assert.deepEqual(
    [await report(), acknowledged],
    [
      [250, "paid"],
      ["p1", "p2"],
    ],
  );
  for (const send of [refunded, refunded, paid]) await send(second);
  assert.deepEqual([await report(), state.orders.size], [[150, "paid"], 2]);
});

test("a payment without an id is refused, since a repeat could not be told from it", async (t) => {
  const { world, order } = await ordered(t);
  const payment = { order, payment: "", gems: 100, cents: 99 };
  await assert.rejects(world.entity(shop.ref("ann")).commands.paid(payment), { code: "INVALID_ARGS" });
});

test("with no provider, an order fails", async (t) => {
  const { world, ann } = await startWorld(t);
  const { state, commands } = await ann.entity(shop.ref("ann")).subscribe();
  await assert.rejects(commands.order("constructor"), { code: "NO_PRODUCT" });
  const order = await commands.order("pouch");
  await world.settle();
  assert.equal(state.orders.get(order)?.status, "failed");
});
