import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { decodeJwt, SignJWT } from "jose";
import WebSocket from "ws";
import { Line } from "../../client/transports/line.ts";
import { webSocketTransport } from "../../client/transports/websocket.ts";
import { systemClock } from "../../shared/clock.ts";
import { api } from "../server/admin/setup.ts";
import { post, rawClient, reserve } from "../support/raw-client.ts";
import { fakeStorage } from "../support/storage.ts";
import { inStore } from "../support/stored.ts";
import { until } from "../support/until.ts";
import { answersTo, as, ending, namesOf, play, profile, SECRET, servePurse, stockGuest } from "./setup.ts";

const sign = (claims) => new SignJWT(claims).setProtectedHeader({ alg: "HS256" }).sign(Buffer.from(SECRET));

describe("signing out everywhere", () => {
  for (const transport of ["websocket", "polling"]) {
    it(`ends every other session by name, and lets the one that asked play on, over ${transport}`, async () => {
      const server = await servePurse();
      const [own, moved] = [randomUUID(), randomUUID()];
      const phone = await play(server, { transport, deviceKey: own });
      await phone.account.link("studio", "ticket:ann");
      const { code: transferCode } = await phone.account.createTransferCode();
      const others = await Promise.all(
        [{ deviceKey: own }, { deviceKey: moved, transferCode }, as("ann")].map((options) =>
          play(server, { transport, ...options }),
        ),
      );
      const unused = await phone.account.createTransferCode();
      const bystander = await play(server, { transport });

      const earnings = Array.from({ length: 20 }, () => phone.profile.commands.earn(1));
      await Promise.all([phone.account.signOutEverywhere(), ...earnings]);
      for (const other of others) assert.equal(await ending(other), "SIGNED_OUT");
      assert.deepEqual([await phone.profile.commands.earn(1), phone.errors], [21, []]);
      assert.deepEqual(namesOf(await phone.account.list()), ["device", "studio:ann"]);
      assert.equal(await bystander.profile.commands.earn(1), 1);

      await server.restart();
      for (const options of [{ deviceKey: moved }, { refreshToken: others[2].account.refreshToken }])
        await assert.rejects(play(server, options), { code: "SIGNED_OUT" });
      await assert.rejects(play(server, { transferCode: unused.code }), { code: "INVALID_CODE" });
      for (const options of [{ deviceKey: own }, as("ann")])
        assert.equal((await play(server, options)).playerId, phone.playerId);
    });
  }

  it("refuses old tokens on every route, the first release's and expired ones too, also after a restart", async () => {
    const server = await servePurse();
    const guest = await stockGuest(server);
    const { playerId } = guest;
    const released = { playerId, token: await sign({ sub: playerId, aud: "purse", exp: 4e9 }) };
    const expired = { playerId, token: await sign({ ...decodeJwt(guest.token), exp: 1 }) };
    await server.restart({ backend: {} });
    for (const login of [guest, released]) assert.deepEqual(await answersTo(server, login), ["ok"]);
    assert.deepEqual(await answersTo(server, expired), ["UNAUTHORIZED"]);
    const socket = await rawClient(server.url, guest);

    const renewed = await guest.call("sign-out-everywhere");
    assert.match((await socket.ending()).message, /signed out/);
    for (const step of [() => {}, () => server.restart()]) {
      await step();
      for (const login of [guest, released, expired])
        assert.deepEqual(await answersTo(server, login), ["SIGNED_OUT"]);
      assert.deepEqual(await answersTo(server, renewed), ["ok"]);
    }
  });

  it("lets nobody take a seat that was reserved before", async () => {
    const server = await servePurse();
    const guest = await stockGuest(server);
    const { processId, roomId, sessionId } = await reserve(server.url, guest);
    await guest.call("sign-out-everywhere");
    const socket = new WebSocket(
      `${server.url.replace("http", "ws")}/${processId}/${roomId}?sessionId=${sessionId}`,
    );
    let heard = "";
    socket.on("message", (data: Buffer) => {
      heard += data;
      socket.send(Buffer.of(10));
    });
    await once(socket, "close");
    assert.match(heard, /signed out/);
  });

  it("keeps the commands of a device that was offline for the player's next login there", async () => {
    const server = await servePurse();
    const storage = fakeStorage();
    const member = { credentials: "ticket:ann" };
    const [phone, laptop] = [await play(server, member), await play(server, { ...member, storage })];
    laptop.network.offline = true;
    const earning = laptop.profile.commands.earn(3).catch((error) => error);
    await phone.account.signOutEverywhere();
    laptop.network.offline = false;
    const error = await earning;
    assert.deepEqual(
      [error.code, error.cause.code, laptop.status],
      ["OUTCOME_UNKNOWN", "SIGNED_OUT", "closed"],
    );
    assert.equal(await server.entity(profile.ref("ann")).queries.gold(), 0);
    assert.equal((await play(server, { ...member, storage })).profile.state.gold, 3);
  });

  it("is not undone by a session that logs in again because its token cannot be read", async () => {
    const server = await servePurse();
    const member = { credentials: "ticket:ann" };
    const sleeper = await play(server, member);
    sleeper.network.offline = true;
    await api(server, "POST players/ann/sign-out");
    await server.restart({ jwtSecret: "another secret, which is as long" });
    sleeper.network.offline = false;
    assert.equal(await ending(sleeper), "SIGNED_OUT");
  });

  it("by an operator drops device keys only if the player has another way in", async () => {
    const server = await servePurse();
    const [guest, linked] = [await stockGuest(server), await stockGuest(server)];
    await linked.call("link", as("ann"));
    for (const each of [guest, linked]) {
      await api(server, `POST players/${each.playerId}/sign-out`);
      assert.equal((await each.call("list")).code, "SIGNED_OUT");
    }
    assert.equal((await play(server, { deviceKey: guest.deviceKey })).playerId, guest.playerId);
    await assert.rejects(play(server, { deviceKey: linked.deviceKey }), { code: "SIGNED_OUT" });
    assert.equal((await api(server, "GET audit")).found[0].action, "sign-out");
  });

  it("takes no refresh token as a token, and no token as a refresh token", async () => {
    const server = await servePurse();
    const { token, refreshToken, playerId } = await post(`${server.url}/auth/provider`, as("ann"));
    assert.deepEqual(await answersTo(server, { playerId, token: refreshToken }), ["UNAUTHORIZED"]);
    for (const given of [token, undefined, {}])
      assert.equal((await post(`${server.url}/auth/refresh`, { refreshToken: given })).code, "UNAUTHORIZED");
  });
});

describe("replacing a device key", () => {
  it("throws out whoever has the old one, for good", async () => {
    const server = await servePurse();
    const [leaked, fresh] = [randomUUID(), randomUUID()];
    const [owner, thief] = [
      await play(server, { deviceKey: leaked }),
      await play(server, { deviceKey: leaked }),
    ];
    for (const [key, code] of [
      [undefined, "INVALID_ARGS"],
      ["short", "INVALID_ARGS"],
      [leaked, "LOGIN_TAKEN"],
    ])
      await assert.rejects(owner.account.replaceDeviceKey(key), { code });
    await owner.account.replaceDeviceKey(fresh);
    assert.equal(await ending(thief), "SIGNED_OUT");

    // With another secret, the session has to log in again by itself.
    await server.restart({ jwtSecret: "another secret, which is as long" });
    assert.equal(await owner.profile.commands.earn(2), 2);
    await assert.rejects(play(server, { deviceKey: leaked }), { code: "SIGNED_OUT" });
    await assert.rejects(owner.account.replaceDeviceKey(leaked), { code: "LOGIN_TAKEN" });
    assert.equal((await play(server, { deviceKey: fresh })).playerId, owner.playerId);
  });

  it("leaves the new key working if the answer is lost", async () => {
    const server = await servePurse();
    const real = webSocketTransport(server.url, "json", new Line(systemClock));
    const transport = {
      ...real,
      async account(token, route, ...rest) {
        const answer = await real.account(token, route, ...rest);
        if (route === "sign-out-everywhere") throw new Error("The answer was lost.");
        return answer;
      },
    };
    const [owner, deviceKey] = [await play(server, { transport, encoding: "json" }), randomUUID()];
    await assert.rejects(owner.account.replaceDeviceKey(deviceKey), { code: "SIGNED_OUT" });
    assert.equal((await play(server, { deviceKey })).playerId, owner.playerId);
  });
});

describe("erasing a player", () => {
  it("removes logins, code and tokens, and a session from before brings nothing back", async () => {
    const server = await servePurse();
    const guest = await stockGuest(server);
    const { playerId, deviceKey } = guest;
    await guest.call("link", as("private"));
    const moved = { deviceKey: randomUUID(), transferCode: (await guest.call("transfer-code")).code };
    const sleepers = [
      await play(server, { deviceKey }),
      await play(server, as("private")),
      await play(server, moved),
    ];
    const { code: transferCode } = await guest.call("transfer-code");
    for (const sleeper of sleepers) {
      sleeper.network.offline = true;
      sleeper.profile.commands.earn(1).catch(() => {});
    }

    await api(server, `DELETE players/${playerId}`);
    await api(server, `DELETE players/${playerId}`);
    for (const sleeper of sleepers) sleeper.network.offline = false;
    await until(() => sleepers.every(({ status }) => status === "closed"));
    assert.deepEqual(await answersTo(server, guest), ["ERASED"]);
    assert.equal(await server.entity(profile.ref(playerId)).read(), undefined);
    const left = await inStore({ game: "purse", dataDir: server.dataDir }, async (store) => {
      let text = "";
      for await (const item of store.dump()) text += JSON.stringify(item);
      return text;
    });
    assert.doesNotMatch(left, /private|"kind":"(login|transfer)"|"subject"/);

    await assert.rejects(play(server, { transferCode }), { code: "INVALID_CODE" });
    await assert.rejects(play(server, { deviceKey: moved.deviceKey }), { code: "SIGNED_OUT" });
    assert.notEqual((await play(server, as("private"))).playerId, playerId);
    const afresh = await play(server, { deviceKey });
    assert.deepEqual([afresh.profile.state.gold, namesOf(await afresh.account.list())], [0, ["device"]]);
  });
});
