import { randomUUID } from "node:crypto";
import { fileURLToPath } from "node:url";
import { PASSWORD } from "../server/admin/setup.ts";
import { post } from "../support/raw-client.ts";
import { join, serve } from "../support/server.ts";
import { until } from "../support/until.ts";
import backend from "./game/game.server.ts";
import game, { profile } from "./game/game.ts";

export { backend, game, profile };
export const GAME = fileURLToPath(new URL("game", import.meta.url));
export const SECRET = "the same for every process";

export const servePurse = (options = {}) =>
  serve(game, { backend, adminPassword: PASSWORD, jwtSecret: SECRET, ...options });

/** The options of a login through a provider. */
export const as = (name: string, provider = "studio") => ({ provider, credentials: `ticket:${name}` });

/** A session that gathers the codes of what its `error` event gets in `errors`. */
export async function play(server: { url: string }, options = {}) {
  const session = Object.assign(await join(game, server, options), { errors: [] });
  session.on("error", (error) => session.errors.push(error.code));
  return session;
}

/** Resolves with the code with which the session has ended. */
export const ending = (session) => until(() => session.status === "closed" && session.errors[0]);

export const namesOf = (logins) =>
  logins.map(({ provider, subject }) => (subject ? `${provider}:${subject}` : provider));

/** A guest over plain HTTP. `call` asks one of the account's routes, of any server. */
export async function stockGuest(server: { url: string }, deviceKey: string = randomUUID()) {
  const login = await post(`${server.url}/auth/guest`, { deviceKey });
  const call = (route: string, body = {}, { url } = server) =>
    post(`${url}/account/${route}`, body, login.token);
  return { ...login, deviceKey, call };
}

/** What each route that takes a token answers to this one: a code, or "ok". */
export async function answersTo({ url }: { url: string }, { token, playerId: key }) {
  const hello = { protocol: 1, type: "profile", key, client: "raw", answered: 0 };
  const requests = {
    join: hello,
    "poll/open": hello,
    query: { type: "profile", key, name: "gold" },
    "poll/receive": { links: [{ process: "none", id: "none", received: 0 }] },
    "matchmake/joinOrCreate/meta": {},
    "account/list": {},
    "account/transfer-code": {},
  };
  const answers = new Set<string>();
  for (const [route, body] of Object.entries(requests)) {
    const { status, code } = await post(`${url}/${route}`, body, token);
    answers.add(status === undefined || status === 200 ? "ok" : code);
  }
  return [...answers];
}
