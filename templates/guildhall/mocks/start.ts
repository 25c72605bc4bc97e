import { randomUUID } from "node:crypto";
import { once } from "node:events";
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import express from "express";
import { mockPayments } from "./payments.ts";
import { mockSignIn } from "./sign-in.ts";

/** Starts the mock providers for this machine alone. `settings` are the variables that lead the game to them. */
export async function startMocks(
  gameUrl: () => string,
): Promise<{ server: Server; settings: Record<string, string> }> {
  const app = express();
  const server = app.listen(0, "127.0.0.1");
  await once(server, "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const settings = {
    PAYMENTS_URL: `${url}/payments`,
    PAYMENTS_SECRET: randomUUID(),
    OIDC_ISSUER: `${url}/sign-in`,
    OIDC_CLIENT_ID: "my-game",
  };
  app.use("/payments", mockPayments(settings.PAYMENTS_URL, settings.PAYMENTS_SECRET, gameUrl));
  app.use("/sign-in", await mockSignIn(settings.OIDC_ISSUER));
  return { server, settings };
}
