import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { MetaroomError } from "metaroom";
import { api, attempt } from "../server/admin/setup.ts";
import { post } from "../support/raw-client.ts";
import { inStore } from "../support/stored.ts";
import { as, backend, namesOf, play, profile, servePurse, stockGuest } from "./setup.ts";

const dumpOf = ({ dataDir }) =>
  inStore({ game: "purse", dataDir }, async (store) => {
    const items = [];
    for await (const item of store.dump()) items.push(item);
    return items;
  });

describe("linking a login", () => {
  it("keeps a guest's id and progress, and lets other devices in after a restart", async () => {
    const server = await servePurse();
    const deviceKey = randomUUID();
    const guest = await play(server, { deviceKey });
    await guest.profile.commands.earn(5);
    assert.deepEqual(await guest.account.list(), [{ id: "device", provider: "device", current: true }]);
    await guest.account.link("studio", "ticket:ann");
    await guest.account.link("studio", "ticket:ann");
    const logins = await guest.account.link("console", "ticket:a.n$n 😀");
    assert.deepEqual(namesOf(logins), ["device", "studio:ann", "console:a.n$n 😀"]);

    await server.restart();
    for (const options of [as("ann"), as("a.n$n 😀", "console"), { deviceKey }]) {
      const { playerId, profile } = await play(server, options);
      assert.deepEqual([playerId, profile.state.gold], [guest.playerId, 5]);
    }
    assert.deepEqual(
      namesOf((await api(server, `GET players/${guest.playerId}/logins`)).logins),
      namesOf(logins),
    );
    assert.deepEqual(
      namesOf((await api(server, `GET players/${guest.playerId}/export`)).logins),
      namesOf(logins),
    );
    assert.deepEqual(await api(server, "GET logins?provider=studio&subject=ann"), { player: guest.playerId });
    assert.equal((await attempt(server, "GET logins?provider=console&subject=ann")).status, 404);
    assert.equal((await attempt(server, "GET logins?provider=studio&subject[$ne]=")).status, 400);
  });

  it("makes a new player of an unknown login, whose id no subject can choose", async () => {
    const server = await servePurse();
    const guest = await play(server);
    const member = await play(server, { credentials: "ticket:ann" });
    const others = [as("ann"), as("ann", "console"), as(guest.playerId), as("console:ann")];
    const ids = await Promise.all(others.map(async (options) => (await play(server, options)).playerId));
    assert.equal(new Set([guest.playerId, member.playerId, ...ids]).size, 6);
    assert.equal((await play(server, as("ann"))).playerId, ids[0]);
  });

  it("lets a player of the game's own login link, under the same id", async () => {
    const server = await servePurse();
    const { account } = await play(server, { credentials: "ticket:ann" });
    assert.deepEqual(namesOf(await account.link("studio", "ticket:7")), ["login:ann", "studio:7"]);
    assert.equal((await play(server, as("7"))).playerId, "ann");
    await assert.rejects(account.unlink("login"), { code: "FORBIDDEN" });
    assert.deepEqual(namesOf(await account.unlink("studio")), ["login:ann"]);
  });

  it("rejects a clash with what the page needs to show the other player and switch, and changes neither", async () => {
    const server = await servePurse();
    const [owner, guest] = [await play(server, as("ann")), await play(server)];
    await owner.profile.commands.earn(9);
    const { code, details } = await guest.account.link("studio", "ticket:ann").catch((error) => error);
    assert.deepEqual([code, details.playerId], ["LOGIN_TAKEN", owner.playerId]);
    assert.equal(await guest.entity(profile.ref(details.playerId)).queries.gold(), 9);
    assert.equal((await play(server, { refreshToken: details.refreshToken })).playerId, owner.playerId);
    assert.deepEqual(namesOf(await guest.account.list()), ["device"]);
    assert.deepEqual(namesOf(await owner.account.list()), ["studio:ann"]);
  });

  it("links to the token's player, whomever the request names", async () => {
    const server = await servePurse();
    const [ann, bob] = [await stockGuest(server), await stockGuest(server)];
    const names = { playerId: ann.playerId, player: ann.playerId, deviceKey: ann.deviceKey };
    await bob.call("link", { ...as("bob"), ...names });
    assert.equal(
      (await post(`${server.url}/auth/provider`, { ...as("bob"), ...names })).playerId,
      bob.playerId,
    );
    assert.deepEqual(namesOf((await ann.call("list")).logins), ["device"]);
    assert.equal((await post(`${server.url}/account/link`, { ...as("cy"), ...names })).status, 401);
  });

  it("unlinks any login but the last, and frees it for another player", async () => {
    const server = await servePurse();
    const deviceKey = randomUUID();
    const { account, playerId } = await play(server, { deviceKey });
    await assert.rejects(account.unlink("device"), { code: "LAST_LOGIN" });
    await account.link("studio", "ticket:ann");
    const [, first] = await account.link("studio", "ticket:anna");
    const { refreshToken } = (await play(server, as("ann"))).account;
    await assert.rejects(account.unlink("studio"), { code: "INVALID_ARGS", message: /several/ });
    await assert.rejects(account.unlink("console"), { code: "NOT_FOUND" });
    await account.unlink(first.id);
    assert.deepEqual(namesOf(await account.unlink("device")), ["studio:anna"]);
    await assert.rejects(account.unlink("studio"), { code: "LAST_LOGIN" });
    await assert.rejects(account.createTransferCode(), { code: "FORBIDDEN" });

    await assert.rejects(play(server, { deviceKey }), { code: "SIGNED_OUT" });
    await assert.rejects(play(server, { refreshToken }), { code: "SIGNED_OUT" });
    assert.notEqual((await play(server, as("ann"))).playerId, playerId);
  });

  it("lets a session whose login was unlinked play on, but not change the account", async () => {
    const server = await servePurse();
    const lostPhone = await stockGuest(server);
    await lostPhone.call("link", as("ann"));
    await lostPhone.call("link", as("ann", "console"));
    const { account } = await play(server, as("ann"));
    await account.unlink("device");
    for (const [route, body] of [
      ["link", as("finder")],
      ["link", { deviceKey: randomUUID() }],
      ["unlink", { login: "console" }],
      ["transfer-code"],
      ["sign-out-everywhere"],
    ])
      assert.equal((await lostPhone.call(route, body)).code, "FORBIDDEN", route);
    assert.deepEqual(namesOf(await account.list()), ["studio:ann", "console:ann"]);
    const query = { type: "profile", key: lostPhone.playerId, name: "gold" };
    assert.equal((await post(`${server.url}/query`, query, lostPhone.token)).status, 200);
  });

  it("does not count a login whose provider has left the backend as a way back in", async () => {
    const server = await servePurse();
    const guest = await stockGuest(server);
    await guest.call("link", as("ann"));
    const { refreshToken } = await post(`${server.url}/auth/provider`, as("ann"));
    await server.restart({ backend: {} });
    assert.equal((await guest.call("unlink", { login: "device" })).code, "LAST_LOGIN");
    assert.equal((await post(`${server.url}/auth/refresh`, { refreshToken })).code, "SIGNED_OUT");
    await api(server, `POST players/${guest.playerId}/sign-out`);
    assert.equal((await stockGuest(server, guest.deviceKey)).playerId, guest.playerId);
  });

  it("names what is wrong, and stores nothing for it or for a guest's login", async () => {
    const providers = {
      ...backend.providers,
      broken: () => Promise.reject(new Error("the secret address of a service")),
      strict: () => Promise.reject(new MetaroomError("TOO_YOUNG", "Ask a parent.")),
      numeric: () => 7,
    };
    const server = await servePurse({ backend: { providers } });
    const before = await dumpOf(server);
    const guest = await stockGuest(server);
    const cases = [
      [{ provider: "studio", credentials: "forged" }, 401, "UNAUTHORIZED"],
      [{ provider: "studio" }, 401, "UNAUTHORIZED"],
      [as(""), 401, "UNAUTHORIZED"],
      [as("x".repeat(256)), 401, "UNAUTHORIZED"],
      [as("x".repeat(40_000)), 413, "LIMIT_EXCEEDED"],
      [as("ann", "numeric"), 401, "UNAUTHORIZED"],
      [as("ann", "broken"), 503, "UNAVAILABLE"],
      [as("ann", "strict"), 400, "TOO_YOUNG"],
      [as("ann", "constructor"), 404, "NOT_FOUND"],
      [as(guest.playerId, "device"), 404, "NOT_FOUND"],
      [{ provider: { $ne: "" } }, 404, "NOT_FOUND"],
      [[], 404, "NOT_FOUND"],
    ];
    for (const [body, ...expected] of cases) {
      for (const answer of [
        await guest.call("link", body),
        await post(`${server.url}/auth/provider`, body),
      ]) {
        assert.deepEqual([answer.status, answer.code], expected, JSON.stringify(body).slice(0, 80));
        assert.doesNotMatch(answer.error, /secret/);
      }
    }
    assert.equal((await guest.call("unlink", { login: {} })).code, "INVALID_ARGS");
    assert.equal((await guest.call("list")).logins.length, 1);
    assert.deepEqual(await dumpOf(server), before);
  });

  it("asks the provider once for credentials that it refuses, and gives it the server", async () => {
    const asked = [];
    const studio = async (player, { server }) =>
      void asked.push(await server.entity(profile.ref(player)).read());
    const guest = await play(await servePurse({ backend: { providers: { studio } } }));
    await assert.rejects(guest.account.link("studio", guest.playerId), { code: "UNAUTHORIZED" });
    assert.deepEqual(asked, [{ gold: 0 }]);
  });

  it("holds 32 logins for a player", async () => {
    const guest = await stockGuest(await servePurse());
    const answers = await Promise.all(Array.from({ length: 34 }, (_, n) => guest.call("link", as(`n${n}`))));
    assert.deepEqual(
      answers.flatMap(({ code }) => code ?? []),
      Array(3).fill("LIMIT_EXCEEDED"),
    );
    assert.equal((await guest.call("list")).logins.length, 32);
  });

  it("refuses to start with a provider that is misnamed or no function", async () => {
    for (const providers of [{ device() {} }, { login() {} }, { "a:b"() {} }, { studio: {} }])
      await assert.rejects(servePurse({ backend: { providers } }), { code: "BAD_DEFINITION" });
  });
});

describe("a transfer code", () => {
  it("makes one other device the player for good, however it is typed, and is stored only as a hash", async () => {
    const server = await servePurse();
    const phone = await play(server);
    const replaced = await phone.account.createTransferCode();
    const { code } = await phone.account.createTransferCode();
    assert.match(code, /^\w{4}-\w{4}-\w{4}$/);
    assert.doesNotMatch(JSON.stringify(await dumpOf(server)), new RegExp(code.replaceAll("-", "-?"), "i"));
    await assert.rejects(play(server, { transferCode: replaced.code }), { code: "INVALID_CODE" });

    const deviceKey = randomUUID();
    const transferCode = `\u200b ${code.toLowerCase().replace("-", "–").replaceAll("0", "o").replaceAll("1", "l")}\n`;
    assert.equal((await play(server, { deviceKey, transferCode })).playerId, phone.playerId);
    await assert.rejects(play(server, { transferCode }), { code: "INVALID_CODE" });
    // The same device may have missed the answer.
    assert.equal((await play(server, { deviceKey, transferCode })).playerId, phone.playerId);

    await server.restart();
    const tablet = await play(server, { deviceKey });
    assert.equal(tablet.playerId, phone.playerId);
    assert.deepEqual(
      (await tablet.account.list()).map(({ current }) => current),
      [false, true],
    );
  });

  it("does not take over a device key that has a player of its own, and stays good", async () => {
    const server = await servePurse();
    const deviceKey = randomUUID();
    const [phone, tablet] = [await play(server), await play(server, { deviceKey })];
    const { code: transferCode } = await phone.account.createTransferCode();
    await assert.rejects(play(server, { deviceKey, transferCode }), { code: "LOGIN_TAKEN" });
    assert.equal((await play(server, { deviceKey })).playerId, tablet.playerId);
    assert.equal((await play(server, { transferCode })).playerId, phone.playerId);
  });

  it("is refused in a game without guests, and for a banned player", async () => {
    const server = await servePurse();
    const ann = await play(server, as("ann"));
    const { code: transferCode } = await ann.account.createTransferCode();
    const { refreshToken } = ann.account;
    await api(server, `PUT players/${ann.playerId}/ban`, {});
    for (const options of [{ transferCode }, as("ann"), { refreshToken }])
      await assert.rejects(play(server, options), { code: "BANNED" });

    await server.restart({ backend: { ...backend, guests: false } });
    await assert.rejects(play(server, { transferCode }), { code: "FORBIDDEN" });
    await assert.rejects((await play(server, as("bob"))).account.createTransferCode(), { code: "FORBIDDEN" });
  });
});
