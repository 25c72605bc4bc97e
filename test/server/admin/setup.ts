import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { join, serve } from "../../support/server.ts";
import { until } from "../../support/until.ts";
import backend from "./vault/game.server.ts";
import { vaultWith } from "./vault/rules.ts";

export const VAULT = fileURLToPath(new URL("vault", import.meta.url));
export const PASSWORD = "söme: password";
export const { game, profile, chest, hall } = vaultWith();
export { backend };

export const basic = (login: string) => ({ authorization: `Basic ${Buffer.from(login).toString("base64")}` });
export const LOGIN = basic(`admin:${PASSWORD}`);

export function serveVault(options = {}) {
  return serve(game, { backend, adminPassword: PASSWORD, ...options });
}

/** A session of the player with this id. */
export function play(server: { url: string }, name: string, rules = game) {
  return join(rules, server, { deviceKey: undefined, credentials: name });
}

/** `"PUT config"`: gives the status and the body. */
export async function attempt(server: { url: string }, request: string, body?: unknown) {
  const [method, route] = request.split(" ");
  const options = { method, headers: LOGIN, body: typeof body === "string" ? body : JSON.stringify(body) };
  const response = await fetch(`${server.url}/admin/api/${route}`, options);
  return { status: response.status, body: await response.json() };
}

export async function api(server: { url: string }, request: string, body?: unknown) {
  const answer = await attempt(server, request, body);
  assert.equal(answer.status, 200, JSON.stringify(answer.body));
  return answer.body;
}

/** Has a client with another rule buy something, and gives the incident once it holds both sides. */
export async function causeDesync(server: { url: string }, name: string, item = "sword") {
  const session = await play(server, name, vaultWith({ tax: 3 }).game);
  await assert.rejects(session.profile.commands.buy(item), { code: "DESYNC" });
  return until(async () =>
    (await api(server, `GET incidents?player=${name}`)).found.find((i) => i.differences),
  );
}

export async function monitor(server: { url: string }, route = "", headers = {}) {
  const response = await fetch(`${server.url}/monitor/api${route}`, { headers: { ...LOGIN, ...headers } });
  return { status: response.status, ...(await response.json()) };
}
