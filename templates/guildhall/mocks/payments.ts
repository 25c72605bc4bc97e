// A payment provider that takes no money, and misbehaves as real ones do. It forgets everything when it stops.
import { createHmac, randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import express, { type Router } from "express";
import { page } from "./page.ts";

const LATE_MS = 20_000;
const ATTEMPTS = 300;

interface Checkout {
  /** What the game said when it opened the checkout. Each webhook repeats it. */
  order: { player: string; order: string; name: string; gems: number; cents: number };
  status: "open" | "paid" | "acknowledged" | "refunded";
}

export function mockPayments(url: string, secret: string, gameUrl: () => string): Router {
  const checkouts = new Map<string, Checkout>();
  const idsByKey = new Map<string | undefined, string>();

  /** Sends a webhook each second, until the game has answered 200. */
  async function report(type: "paid" | "refunded", payment: string, delayMs = 0): Promise<void> {
    const body = JSON.stringify({ ...checkouts.get(payment)!.order, type, payment });
    const signature = createHmac("sha256", secret).update(body).digest("hex");
    const request = {
      method: "POST",
      body,
      headers: { "content-type": "application/json", "x-signature": signature },
    };
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      await sleep(attempt === 0 ? delayMs : 1000, undefined, { ref: false });
      const signal = AbortSignal.timeout(10_000);
      const answer = await fetch(new URL("webhooks/payments", gameUrl()), { ...request, signal }).catch(
        () => {},
      );
      if (answer?.ok) return;
    }
    console.error(`The mock provider gave up on reporting that ${payment} was ${type}.`);
  }

  const router = express.Router().use(express.json(), express.urlencoded());

  router.post(["/checkouts", "/acknowledgements"], (request, response, next) =>
    request.get("authorization") === `Bearer ${secret}` ? next() : response.sendStatus(401),
  );

  router.post("/checkouts", (request, response) => {
    const key = request.get("idempotency-key");
    const id = idsByKey.get(key) ?? randomUUID();
    idsByKey.set(key, id);
    if (!checkouts.has(id)) checkouts.set(id, { order: request.body, status: "open" });
    response.json({ url: `${url}/pay/${id}` });
  });

  router.post("/acknowledgements", (request, response) => {
    const checkout = checkouts.get(request.body.payment);
    if (checkout?.status === "paid") checkout.status = "acknowledged";
    response.status(checkout ? 200 : 404).json({});
  });

  router.param("id", (_request, response, next, id) =>
    checkouts.has(id)
      ? next()
      : response.status(404).send(page`<h1>No such checkout</h1><p>Order again.</p>`),
  );

  router.get("/pay/:id", (request, response) => {
    const { order, status } = checkouts.get(request.params.id)!;
    const price = `$${(order.cents / 100).toFixed(2)}`;
    if (status === "refunded") return response.send(page`<h1>Refunded</h1>`);
    if (status !== "open")
      return response.send(page`<h1>Thank you</h1><p>The payment is ${status}. You can close this tab.</p>
        <form method="post"><button name="how" value="refund">Refund</button></form>`);
    response.send(page`<h1>${order.name}: ${price}</h1><p>This is a mock. No money moves.</p><form method="post">
      <button name="how" value="once">Pay</button>
      <button name="how" value="twice">Pay, and report it twice</button>
      <button name="how" value="late">Pay, and report it late</button></form>`);
  });

  router.post("/pay/:id", (request, response) => {
    const { id } = request.params;
    const checkout = checkouts.get(id)!;
    const how = request.body?.how;
    if (how === "refund" && checkout.status !== "open") {
      checkout.status = "refunded";
      void report("refunded", id);
    } else if (checkout.status === "open") {
      checkout.status = "paid";
      void report("paid", id, how === "late" ? LATE_MS : 0);
      if (how === "twice") void report("paid", id);
    }
    response.redirect(303, `${url}/pay/${id}`);
  });

  return router;
}
