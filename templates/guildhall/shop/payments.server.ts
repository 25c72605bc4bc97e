// All that knows the payment provider. It speaks to mocks/payments.ts; for a real provider, rewrite this file.
import { createHmac, timingSafeEqual } from "node:crypto";
import { MetaroomError, type ActionContext, type SetupContext } from "metaroom";
import { z } from "zod";
import { PlayerId } from "../player/names.ts";
import { Payment, shop, type PaymentActions } from "./shop.ts";

const Webhook = Payment.extend({ type: z.enum(["paid", "refunded"]), player: PlayerId });

function settings(): { url: string; secret: string } {
  const { PAYMENTS_URL: url, PAYMENTS_SECRET: secret } = process.env;
  if (url && secret) return { url, secret };
  throw new MetaroomError("SHOP_CLOSED", "Set PAYMENTS_URL and PAYMENTS_SECRET to open the shop.");
}

/** An action may be called again, so each call names its `id`, and the provider acts once. */
async function callProvider<Answer>(
  path: string,
  body: object,
  { id, signal }: ActionContext,
): Promise<Answer> {
  const { url, secret } = settings();
  const response = await fetch(url + path, {
    method: "POST",
    headers: { authorization: `Bearer ${secret}`, "content-type": "application/json", "idempotency-key": id },
    body: JSON.stringify(body),
    signal,
  });
  if (!response.ok) throw new Error(`The payment provider answered ${path} with ${response.status}.`);
  return response.json();
}

export const paymentActions: PaymentActions = {
  openCheckout: (order, context) => callProvider("/checkouts", order, context),
  acknowledge: async (payment, context) =>
    void (await callProvider("/acknowledgements", { payment }, context)),
};

function checkSignature(body: Buffer, signature = ""): void {
  const expected = createHmac("sha256", settings().secret).update(body).digest();
  const given = Buffer.from(signature, "hex");
  if (given.length !== expected.length || !timingSafeEqual(given, expected))
    throw new MetaroomError("UNAUTHORIZED", "The signature is wrong.");
}

/** Answers 200 only when the grant is stored. Until then the provider sends the webhook again. */
export function addPaymentWebhook({ app, server }: SetupContext): void {
  app.post("/webhooks/payments", async (request, response) => {
    checkSignature(request.rawBody, request.get("x-signature"));
    // A provider reports other things too, and would repeat them until they are answered.
    if (!Webhook.shape.type.safeParse(request.body?.type).success) return void response.json({});
    const { type, player, ...payment } = Webhook.parse(request.body);
    await server.entity(shop.ref(player)).commands[type](payment);
    response.json({});
  });
}
