import assert from "node:assert/strict";
import { runExample } from "../../support/doc-examples.ts";
import { logIn, post, reserve } from "../../support/raw-client.ts";
import { join, serve } from "../../support/server.ts";
import { fakeStorage } from "../../support/storage.ts";
import { onEachStore } from "../../support/stores.ts";
import { until } from "../../support/until.ts";
import { api, attempt, PASSWORD } from "../admin/setup.ts";
import backend from "./club/game.server.ts";
import game, { club } from "./club/game.ts";

const deviceKey = "the key of Ann's phone";

onEachStore("An erased player", (mongoUri) => {
  const start = (changes = {}) =>
    serve(game, { mongoUri: mongoUri(), adminPassword: PASSWORD, backend: { ...backend, ...changes } });
  async function tab(server, options = {}) {
    const session = await join(game, server, { deviceKey, ...options });
    const errors = [];
    session.on("error", ({ code }) => errors.push(code));
    return Object.assign(session, { errors });
  }

  it("is told so in each tab, and neither a tab nor its stored commands bring anything back", async () => {
    const server = await start();
    const asleepStorage = fakeStorage();
    const open = [await tab(server), await tab(server, { transport: "polling" })];
    const asleep = await tab(server, { storage: asleepStorage });
    asleep.network.offline = true;
    asleep.profile.commands.note("from before").catch(() => {});
    const closedStorage = fakeStorage(new Map(asleepStorage.items));
    assert.equal(closedStorage.length, 1);
    const login = await logIn(server.url, deviceKey);

    assert.equal((await fetch(`${server.url}/players/${login.playerId}`, { method: "DELETE" })).status, 200);
    for (const session of open) await until(() => session.errors.includes("ERASED"));
    await server.restart();
    const back = await tab(server, { storage: closedStorage });
    asleep.network.offline = false;
    await until(() => asleep.status === "closed");
    assert.deepEqual([asleep.errors[0], asleepStorage.length], ["ERASED", 0]);
    assert.equal((await reserve(server.url, login, { type: "club", key: "chess" })).code, "ERASED");
    assert.equal((await post(`${server.url}/auth/guest`, { deviceKey, epoch: login.epoch })).code, "ERASED");
    await back.profile.commands.note("new");
    assert.deepEqual([back.playerId, [...back.profile.state.notes]], [login.playerId, ["new"]]);
  });

  it("loses her linked logins", async () => {
    const server = await start();
    const studio = { provider: "studio", credentials: "ann@example.com" };
    const before = await post(`${server.url}/auth/provider`, studio);
    await server.erasePlayer(before.playerId);
    assert.equal(
      (await post(`${server.url}/auth/refresh`, { refreshToken: before.refreshToken })).code,
      "ERASED",
    );
    assert.notEqual((await post(`${server.url}/auth/provider`, studio)).playerId, before.playerId);
  });

  it("is listed for the operator while the hook fails", async () => {
    let isShut = true;
    const server = await start({
      onErase: (context) =>
        isShut ? Promise.reject(new Error("The club is shut")) : backend.onErase(context),
    });
    const { playerId, profile } = await tab(server);
    const members = async () => (await server.entity(club.ref("chess")).read())?.members.size;
    await profile.commands.enrol({ name: "Annabel", club: "chess" });
    await until(members);
    const { status, body } = await attempt(server, `DELETE players/${playerId}`);
    assert.deepEqual([status, body.code], [503, "ERASURE_DELAYED"]);
    assert.equal((await api(server, `GET players/${playerId}`)).erasure.failure.message, "The club is shut");
    assert.equal((await api(server, "GET erasures")).found[0].id, playerId);
    assert.equal((await logIn(server.url, deviceKey)).code, "ERASED");
    isShut = false;
    await until(async () => (await api(server, "GET erasures")).found.length === 0);
    assert.equal(await members(), 0);
  });
});

describe("The page on erasing", () => {
  it("tests its hook in a world", () => runExample("guides/erasing.md", "erase.ts"));

  it("lets a player delete their own account", async () => {
    const both =
      'export { default as game } from "./game.ts"; export { default as backend } from "./game.server.ts";';
    const example = await runExample("guides/erasing.md", "both.ts", { "both.ts": both });
    const server = await serve(example.game, { backend: example.backend });
    const login = await logIn(server.url);
    assert.equal((await post(`${server.url}/delete-my-account`, {})).status, 401);
    assert.equal((await post(`${server.url}/delete-my-account`, {}, login.token)).status, 200);
    assert.equal((await reserve(server.url, login)).code, "ERASED");
  });
});
