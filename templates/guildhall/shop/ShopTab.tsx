import type { Handle } from "metaroom/client";
import { useConfig, useField, useSession } from "metaroom/react";
import type { ReactNode } from "react";
import game from "../game.ts";
import { date, price } from "../web/format.ts";
import { Button, Icon, Money, Panel, Subscribed } from "../web/ui.tsx";
import { shop } from "./shop.ts";

const STATUS: Record<string, string> = {
  open: "Opening the checkout…",
  failed: "The shop is closed. Nothing was charged.",
  paid: "Paid",
  refunded: "Refunded",
};

export function ShopTab(): ReactNode {
  return (
    <Subscribed to={shop.ref(useSession(game).playerId)}>
      {(handle) => <Counter handle={handle} />}
    </Subscribed>
  );
}

function Counter({ handle }: { handle: Handle<typeof shop> }): ReactNode {
  const { products } = useConfig(useSession(game)).shop;
  const orders = [...useField(handle, "orders")].reverse().slice(0, 20);
  return (
    <>
      <ul className="cards">
        {Object.entries(products).map(([id, { name, icon, gems, cents }]) => (
          <li key={id} className="rare">
            <Icon>{icon}</Icon>
            <h2>{name}</h2>
            <p>
              <Money gems={gems} />
            </p>
            <Button about={name} onClick={() => handle.commands.order(id)}>
              {price(cents)}
            </Button>
          </li>
        ))}
      </ul>
      <Panel title={orders.length > 0 ? "Your orders" : "No orders yet"}>
        <ul className="rows" aria-live="polite">
          {orders.map(([id, { status, gems, cents, orderedAt, checkoutUrl }]) => (
            <li key={id}>
              <div>
                <Money gems={gems} /> for {price(cents)}
                <p className="hint">
                  {date(orderedAt)} · order {id}
                </p>
              </div>
              {status === "open" && checkoutUrl ? (
                <a className="button" href={checkoutUrl} target="_blank" rel="noreferrer">
                  Pay now
                </a>
              ) : (
                <span>{STATUS[status]}</span>
              )}
            </li>
          ))}
        </ul>
      </Panel>
    </>
  );
}
