import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { CloseCode, matchMaker, Room } from "@colyseus/core";
import { schema, t } from "@colyseus/schema";
import { Client } from "@colyseus/sdk";
import { afterTest, tempDir } from "../../support/cleanup.ts";
import { logIn, post as rawPost } from "../../support/raw-client.ts";
import { join } from "../../support/server.ts";
import { inStore } from "../../support/stored.ts";
import { until } from "../../support/until.ts";
import { api, monitor, PASSWORD } from "../admin/setup.ts";
import game, { till } from "./game.ts";
import { HOSTS, post, started } from "./hosts.ts";

const State = schema({ ticks: t.int32().default(0), players: t.map("string") }, "Ticking");

/** A ticking room, with what it has seen in `events`. `extend` makes a subclass of it. */
async function open(start, extend = (Arena, _server) => Arena, options = {}) {
  const events = [];
  const setup = ({ server, colyseus }) => {
    class Arena extends Room {
      state = new State();
      static onAuth = (token) => server.playerOf(token);
      onCreate() {
        this.setSimulationInterval(() => this.state.ticks++, 5);
      }
      onJoin(client) {
        this.state.players.set(client.sessionId, client.auth);
      }
      onDrop(client) {
        events.push("drop");
        this.allowReconnection(client, 600);
      }
      onLeave(client) {
        events.push(`${client.auth} left`);
      }
    }
    colyseus.define("arena", extend(Arena, server));
  };
  const server = await start({ setup }, { adminPassword: PASSWORD, ...options });
  const admin = { url: server.gameUrl };
  const player = async () => {
    const { token, playerId } = await logIn(server.gameUrl);
    const client = new Client(server.url);
    client.auth.token = token;
    return { client, token, playerId, ban: () => api(admin, `PUT players/${playerId}/ban`, {}) };
  };
  return { ...server, events, admin, player };
}

/** Resolves once the room has its state. `left` is the code and reason with which it ended. */
async function inRoom(joining) {
  const room = await joining;
  room.reconnection.enabled = false;
  afterTest(() => room.connection.close());
  const left = new Promise((resolve) => room.onLeave((...how) => resolve(how)));
  await until(() => room.state?.ticks !== undefined);
  return Object.assign(room, { left });
}

const drop = (room) => room.connection.transport.ws.close();

for (const [name, start] of HOSTS) {
  describe(`a studio's own room under ${name}`, () => {
    it("ticks, knows its players by their tokens, and takes one back after a drop", async () => {
      const { player, events } = await open(start);
      const [ann, bob] = [await player(), await player()];
      const first = await inRoom(ann.client.joinOrCreate("arena"));
      const second = await inRoom(bob.client.joinById(first.roomId));
      assert.deepEqual([...second.state.players.values()], [ann.playerId, bob.playerId]);
      const { ticks } = first.state;
      await until(() => first.state.ticks > ticks + 20);
      drop(first);
      await until(() => events.length);
      const again = await inRoom(ann.client.reconnect(first.reconnectionToken));
      assert.equal(again.sessionId, first.sessionId);
      await again.leave();
      await until(() => events.length === 2);
      assert.deepEqual(events, ["drop", `${ann.playerId} left`]);
    });

    it("refuses a bad token and a banned player by name", async () => {
      const { player, url } = await open(start);
      await assert.rejects(new Client(url).joinOrCreate("arena"), /UNAUTHORIZED: The token is missing/);
      const ann = await player();
      await ann.ban();
      await assert.rejects(ann.client.joinOrCreate("arena"), /BANNED: This player is banned/);
    });

    it("lets onDispose and onLeave reach entities at shutdown, and admits nobody meanwhile", async () => {
      const dataDir = tempDir();
      let finish;
      const extend = (Arena, server) =>
        class extends Arena {
          onLeave() {
            void server.entity(till.ref("left")).commands.grant(1);
          }
          async onDispose() {
            await new Promise((resolve) => (finish = resolve));
            await server.entity(till.ref("a"), { once: this.roomId }).commands.grant(7);
            void server.entity(till.ref("not awaited")).commands.grant(2);
          }
        };
      const { player, close } = await open(start, extend, { dataDir });
      const ann = await player();
      const room = await inRoom(ann.client.joinOrCreate("arena"));
      const closing = close();
      await until(() => finish);
      await assert.rejects(ann.client.joinOrCreate("arena"), /UNAVAILABLE: The server is stopping/);
      finish();
      await closing;
      assert.equal((await room.left)[0], CloseCode.SERVER_SHUTDOWN);
      const gold = (key) =>
        inStore({ game: "backend", dataDir }, async (store) => (await store.load(till.ref(key))).state.gold);
      assert.deepEqual([await gold("a"), await gold("left"), await gold("not awaited")], [7, 1, 2]);
    });

    it("may not take the name of an entity's room", async () => {
      const setup = ({ colyseus }) => colyseus.define("meta", class extends Room {});
      await assert.rejects(start({ setup }), { code: "START_FAILED", message: /room name "meta" is taken/ });
    });
  });
}

describe("a player who is thrown out", () => {
  const ways = {
    ban: (ann) => ann.ban(),
    erasure: (ann, admin) => api(admin, `DELETE players/${ann.playerId}`),
    "sign-out": (ann, admin) => api(admin, `POST players/${ann.playerId}/sign-out`),
  };
  for (const [how, throwOut] of Object.entries(ways)) {
    it(`by ${how} loses socket, reconnection and seat in a studio's rooms, and others stay`, async () => {
      const { player, events, admin, url } = await open(started);
      const [ann, bob] = [await player(), await player()];
      await (await ann.client.joinOrCreate("meta")).leave();
      await inRoom(bob.client.joinOrCreate("arena"));
      const [connected, dropped] = [
        await inRoom(ann.client.join("arena")),
        await inRoom(ann.client.join("arena")),
      ];
      drop(dropped);
      await until(() => events.length);
      const headers = { authorization: `Bearer ${ann.token}`, "content-type": "application/json" };
      const [, seat] = await post(`${url}/matchmake/join/arena`, "{}", "", { headers });
      await throwOut(ann, admin);
      const [code] = await connected.left;
      assert.equal(code, CloseCode.CONSENTED);
      await until(() => events.length === 3);
      assert.deepEqual(events, ["drop", `${ann.playerId} left`, `${ann.playerId} left`]);
      await assert.rejects(ann.client.reconnect(dropped.reconnectionToken));
      await assert.rejects(ann.client.consumeSeatReservation(seat), /expired/);
      const { clients } = matchMaker.getLocalRoomById(connected.roomId);
      assert.deepEqual(
        Array.from(clients, ({ auth }) => auth),
        [bob.playerId],
      );
    });
  }

  it("cannot come back through an onLeave that always allows it, with an onAuth on the instance", async () => {
    let isWaiting = false;
    const extend = (_Arena, server) =>
      class extends Room {
        state = new State({ ticks: 0 });
        async onAuth(_client, { token }) {
          return { playerId: await server.playerOf(token) };
        }
        async onLeave(client) {
          await sleep(1);
          isWaiting = true;
          await this.allowReconnection(client, 600);
        }
      };
    const ann = await (await open(started, extend)).player();
    await assert.rejects(ann.client.joinOrCreate("arena", { token: "x" }), /UNAUTHORIZED/);
    const room = await inRoom(ann.client.joinOrCreate("arena", { token: ann.token }));
    await ann.ban();
    assert.deepEqual(await room.left, [CloseCode.CONSENTED, "BANNED"]);
    await until(() => isWaiting);
    await assert.rejects(ann.client.reconnect(room.reconnectionToken), /token invalid/);
  });

  const slowRooms = {
    onCreate: (Arena, _server, wait) =>
      class extends Arena {
        onCreate = wait;
      },
    "a static onAuth": (Arena, server, wait) =>
      class extends Arena {
        static onAuth = (token) => server.playerOf(token).then(wait);
      },
    "an onAuth on the instance": (Arena, server, wait) =>
      class extends Arena {
        static onAuth = Room.onAuth;
        onAuth(_client, { token }) {
          return server.playerOf(token).then(wait);
        }
      },
  };
  for (const [where, slow] of Object.entries(slowRooms)) {
    it(`while the join waits for ${where} never reaches onJoin`, async () => {
      const [waiting, joined] = [[], []];
      const wait = (value) => new Promise((resolve) => waiting.push(() => resolve(value)));
      const extend = (Arena, server) =>
        class extends slow(Arena, server, wait) {
          onJoin({ auth }) {
            joined.push(auth);
          }
        };
      const { player, admin } = await open(started, extend);
      const joinAround = async ({ client, token }, meanwhile) => {
        const joining = client.create("arena", { token });
        await until(() => waiting.length);
        await meanwhile();
        waiting.pop()();
        return joining;
      };
      for (const [how, throwOut] of Object.entries(ways)) {
        const ann = await player();
        const joining = joinAround(ann, () => throwOut(ann, admin));
        await assert.rejects(joining, how === "ban" ? /BANNED/ : /UNAVAILABLE.*signed out/, how);
      }
      // Neither another player's sign-out nor an earlier one of his own keeps him out.
      const [bob, cy] = [await player(), await player()];
      const renewed = await rawPost(`${admin.url}/account/sign-out-everywhere`, {}, bob.token);
      bob.token = bob.client.auth.token = renewed.token;
      await (await joinAround(bob, () => ways["sign-out"](cy, admin))).leave();
      assert.deepEqual(joined, [bob.playerId]);
    });
  }
});

describe("a studio's own room", () => {
  it("takes a session's token, which is renewed once it has expired", async () => {
    const { url } = await open(started, undefined, { tokenSeconds: 3600 });
    const session = await join(game, { url });
    const client = new Client(url);
    client.auth.token = await session.token();
    const { now } = Date;
    afterTest(() => (Date.now = now));
    Date.now = () => now() + 7_200_000;
    await assert.rejects(client.joinOrCreate("arena"), /UNAUTHORIZED/);
    client.auth.token = await session.token();
    const room = await inRoom(client.joinOrCreate("arena"));
    assert.deepEqual([...room.state.players.values()], [session.playerId]);
  });

  it("goes on after a tick or a message's handler has thrown", async () => {
    let thrown = 0;
    const fail = () => assert.fail(`Mistake ${++thrown}`);
    const extend = (Arena) =>
      class extends Arena {
        onCreate() {
          this.setSimulationInterval(() => this.state.ticks++ === 1 && fail(), 5);
          this.onMessage("move", async () => fail());
        }
      };
    const room = await inRoom((await (await open(started, extend)).player()).client.joinOrCreate("arena"));
    room.send("move");
    await until(() => thrown === 2);
    const { ticks } = room.state;
    await until(() => room.state.ticks > ticks + 20);
  });

  it("is shown in the monitor, which can close it", async () => {
    const { player, admin } = await open(started);
    const ann = await player();
    const room = await inRoom(ann.client.joinOrCreate("arena"));
    const [{ kind, clients, roomId }] = (await monitor(admin)).rooms;
    assert.deepEqual([kind, clients, roomId], ["arena", 1, room.roomId]);
    const { state } = await monitor(admin, `/room?roomId=${roomId}`);
    assert.deepEqual(Object.values(state.players), [ann.playerId]);
    const call = `/room/call?roomId=${roomId}&method=disconnect`;
    assert.equal((await monitor(admin, call, { "sec-fetch-site": "same-origin" })).status, 200);
    await room.left;
  });

  it("opens no way into an entity's room, and none for a large body", async () => {
    const { player, url } = await open(started);
    const [ann, bob] = [await player(), await player()];
    const meta = await ann.client.joinOrCreate("meta");
    afterTest(() => meta.connection.close());
    await assert.rejects(bob.client.joinById(meta.roomId), /joined by its name/);
    assert.equal((await post(`${url}/matchmake/create/arena`, `"${"x".repeat(300_000)}"`))[0], 413);
  });

  it("is ended by force if it does not heed the shutdown @slow", async () => {
    const extend = (Arena) =>
      class extends Arena {
        onBeforeShutdown() {}
      };
    const { player, close } = await open(started, extend);
    const room = await inRoom((await player()).client.joinOrCreate("arena"));
    await close();
    assert.equal((await room.left)[0], CloseCode.SERVER_SHUTDOWN);
  });

  it("that a failing setup has opened is closed again, and its name is free", async () => {
    let isDisposed = false;
    class Arena extends Room {
      autoDispose = false;
      onDispose() {
        isDisposed = true;
      }
    }
    const setup = async ({ colyseus }) => {
      colyseus.define("arena", Arena);
      await matchMaker.createRoom("arena", {});
      colyseus.define("other", class {});
    };
    await assert.rejects(started({ setup }), {
      code: "START_FAILED",
      message: /"other" must extend the Room/,
    });
    assert.ok(isDisposed);
    await inRoom((await (await open(started)).player()).client.joinOrCreate("arena"));
  });
});
