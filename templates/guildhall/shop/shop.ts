// A player's orders. An order is its own receipt: it is marked as paid in the write that grants its gems.
//
//   open ──▶ paid ──▶ refunded        The provider may report a payment twice, or a refund before its payment.
//     ├──────────────────▲            An order only ever moves to the right, so neither does harm.
//     └─▶ failed (no checkout)
import { schema } from "@colyseus/schema";
import { actions, defineEntity, t, type ActionContext } from "metaroom";
import { z } from "zod";
import { Config } from "../config.ts";
import { Amount } from "../player/config.ts";
import { profile } from "../player/profile.ts";

export interface PaymentActions {
  openCheckout(
    order: { player: string; order: string; name: string; gems: number; cents: number },
    context: ActionContext,
  ): Promise<{ url: string }>;
  acknowledge(payment: string, context: ActionContext): Promise<void>;
}

/** What the provider reports. It is complete, so that a late payment counts even if its order has left the list. */
export const Payment = z.object({
  order: z.string().max(64),
  payment: z.string().min(1).max(200),
  gems: Amount,
  cents: Amount,
});

const Order = schema(
  {
    status: t.string(),
    gems: t.int32(),
    cents: t.int32(),
    orderedAt: t.float64(),
    checkoutUrl: t.string(),
    /** The provider's id, which support can look up there. */
    payment: t.string(),
    isAcknowledged: t.boolean(),
  },
  "Order",
);

const BLANK = { status: "open", checkoutUrl: "", payment: "", isAcknowledged: false };

/** The key of a payment's entry. If an order is paid a second time, that payment gets an entry of its own. */
function entryOf(orders: ReadonlyMap<string, { payment: string }>, order: string, payment: string): string {
  const first = orders.get(order)?.payment;
  return first && first !== payment ? `${order}/${payment}` : order;
}

export const shop = defineEntity("shop", {
  key: "player",
  state: schema({ orders: t.map(Order) }, "Shop"),
  config: Config,
  actions: actions<PaymentActions>(),
  rejections: ["NO_PRODUCT"],

  commands: (command) => ({
    order: command({
      mode: "server",
      args: z.string().max(64),
      run({ state, config, key, now, serverRandom, actions, reject }, product) {
        const { products, maxUnpaidOrders } = config.shop;
        if (!Object.hasOwn(products, product)) reject("NO_PRODUCT", "That is not for sale.");
        const { name, gems, cents } = products[product]!;
        const order = `${now}-${serverRandom.int(100_000_000, 999_999_999)}`;
        const unpaid = [...state.orders].filter(([, { payment }]) => !payment).reverse();
        for (const [old] of unpaid.slice(maxUnpaidOrders - 1)) state.orders.delete(old);
        state.orders.set(order, { ...BLANK, gems, cents, orderedAt: now });
        const me = shop.ref(key);
        actions.openCheckout(
          { player: key, order, name, gems, cents },
          { onDone: me.bind.checkoutOpened({ order }), onFail: me.bind.checkoutFailed(order) },
        );
        return order;
      },
    }),

    checkoutOpened: command({
      serverOnly: true,
      args: z.object({ order: z.string(), url: z.url({ protocol: /^https?$/ }) }),
      run({ state }, { order: id, url }) {
        const order = state.orders.get(id);
        if (order?.status === "open") order.checkoutUrl = url;
      },
    }),

    checkoutFailed: command({
      serverOnly: true,
      args: z.string(),
      run({ state }, id) {
        const order = state.orders.get(id);
        if (order?.status === "open") order.status = "failed";
      },
    }),

    paid: command({
      mode: "server",
      serverOnly: true,
      args: Payment,
      uses: ({ key }) => ({ player: profile.ref(key) }),
      run({ state, key, now, others, actions }, { order: ordered, ...paid }) {
        const id = entryOf(state.orders, ordered, paid.payment);
        const order = state.orders.get(id);
        if (order?.payment) return;
        state.orders.set(id, { ...BLANK, ...paid, status: "paid", orderedAt: order?.orderedAt ?? now });
        others.player.commands.grant({ gems: paid.gems });
        // This starts once the grant is stored. It has no onFail, so if it keeps failing, an operator gets a dead letter.
        actions.acknowledge(paid.payment, { onDone: shop.ref(key).bind.acknowledged(id) });
      },
    }),

    acknowledged: command({
      serverOnly: true,
      args: z.string(),
      run: ({ state }, id) => void (state.orders.get(id)!.isAcknowledged = true),
    }),

    refunded: command({
      mode: "server",
      serverOnly: true,
      args: Payment,
      uses: ({ key }) => ({ player: profile.ref(key) }),
      run({ state, now, others }, { order: ordered, ...refunded }) {
        const id = entryOf(state.orders, ordered, refunded.payment);
        const order = state.orders.get(id);
        if (order?.status === "paid") others.player.commands.takeBackGems(order.gems);
        state.orders.set(id, { ...BLANK, orderedAt: now, ...order, ...refunded, status: "refunded" });
      },
    }),
  }),
});
