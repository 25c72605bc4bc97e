import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { z } from "zod";
import fool from "../../games/the-fool/game.ts";
import { afterTest } from "../support/cleanup.ts";
import { startProxy } from "../support/proxy.ts";
import { serve } from "../support/server.ts";
import { until } from "../support/until.ts";
import { logIn as logInWith, StockRoom } from "./stock-client.ts";
import { forEachSdk } from "./stock-sdks.ts";

const profile = defineEntity("profile", {
  state: schema({ count: t.int32(), ratio: t.number(), bag: t.map("int32") }, "Profile"),
  config: z.object({ step: z.number().default(1) }),
  commands: (command) => ({
    add: command({
      run({ state, emit, config }) {
        emit("added", { by: config.step });
        return (state.count += config.step);
      },
    }),
    set: command({
      args: z.object({ ratio: z.number(), bag: z.map(z.string(), z.int()) }),
      run: ({ state }, args) => Object.assign(state, args).bag,
    }),
    echo: command({ args: z.any(), run: (_context, args) => args }),
    refuse: command({ run: ({ reject }) => reject("NO", "Not today.") }),
  }),
  queries: (query) => ({ bag: query({ run: ({ state }) => state.bag }) }),
});
const counter = defineGame({ name: "counter", profile });

async function enter(client, name, key?) {
  const joined = await StockRoom.join(client, name, key);
  afterTest(() => joined.room.connection.close());
  return joined;
}

forEachSdk("a client with nothing but", ({ Client, getStateCallbacks }) => {
  const logIn = (url, deviceKey?) => logInWith(url, deviceKey, "", Client);

  it("logs in, meets another in the lobby, finishes a game of The Fool and sees it in its meta room", async () => {
    const { url } = await serve(fool, { config: { turnMs: 3_600_000 } });
    const play = async (name) => {
      const { client, playerId } = await logIn(url);
      const meta = await enter(client, "meta");
      await meta.command("rename", { name });
      const lobby = await enter(client, "lobby");
      await until(() => lobby.state.online === 2);
      assert.equal((await lobby.command("quickMatch")).status, "queued");
      const [, { payload }] = await until(() => lobby.heard.find(([, body]) => body.payload?.match));
      const table = await enter(client, "table", payload.match);
      const seat = table.state.seats.findIndex(({ player }) => player === playerId);
      assert.equal(table.state.seats[seat].name, name);
      while (
        (await until(() => table.state.turn === seat || table.state.phase === "over")) &&
        table.state.phase !== "over"
      ) {
        const { seats, defender, pairs, deck } = table.state;
        assert.deepEqual(
          [seats[seat].hand.length, seats[1 - seat].hand, deck],
          [seats[seat].handSize, undefined, undefined],
        );
        // It knows no rules but this: any card opens a bout, and the server says which ones beat it.
        let played = false;
        for (const card of seat === defender || pairs.length === 0 ? seats[seat].hand : [])
          played ||= await table.command("play", { card }).then(
            () => true,
            ({ code }) => assert.equal(code, "TOO_LOW"),
          );
        if (!played) await table.command(seat === defender ? "take" : "pass");
      }
      await assert.rejects(table.command("pass"), { code: "GAME_OVER" });
      await until(() => meta.state.games === 1);
      assert.equal(meta.state.timesFool, Number(table.state.fool === seat));
    };
    await Promise.all([play("Ann"), play("Bob")]);
  });

  it("gets the config, then each change before its event and its answer", async () => {
    const { client } = await logIn((await serve(counter, { config: { step: 5 } })).url);
    const meta = await enter(client, "meta");
    const order = [];
    getStateCallbacks(meta.room)(meta.room.state).listen("count", (count) => order.push(count), false);
    for (const type of ["event", "answer"]) meta.room.onMessage(type, (body) => order.push(body));
    await meta.command("add");
    const revision = meta.welcome.revision + 1;
    assert.deepEqual(order, [5, { name: "added", payload: { by: 5 } }, { seq: 1, revision, result: 5 }]);
    assert.deepEqual(meta.heard, [["config", { step: 5 }]]);
    meta.room.send("ping");
    assert.ok((await until(() => meta.heard.find(([type]) => type === "pong")))[1].time >= meta.welcome.time);
  });

  it("sends and receives exact numbers, maps and lists of objects, and asks queries", async () => {
    const { client, playerId } = await logIn((await serve(counter)).url);
    const meta = await enter(client, "meta");
    const bag = { $map: [["sword", 2]] };
    assert.deepEqual(await meta.command("set", { ratio: 0.1, bag }), { sword: 2 });
    assert.deepEqual(meta.state, { count: 0, ratio: 0.1, bag: { sword: 2 } });
    for (const args of [[{ x: 1 }, { x: 2 }], { at: 1_800_000_000_000, none: null }, "text", 0])
      assert.deepEqual(await meta.command("echo", args), args);
    const { data } = await client.http.post("/query", {
      body: { type: "profile", key: playerId, name: "bag" },
    });
    assert.deepEqual(data, { result: bag });
  });

  it("may write a whole number as a 64-bit integer, as clients in other languages do", async () => {
    const meta = await enter((await logIn((await serve(counter)).url)).client, "meta");
    assert.deepEqual(await meta.command("echo", [2n ** 40n, -(2n ** 40n)]), [2 ** 40, -(2 ** 40)]);
    await assert.rejects(meta.command("echo", 2n ** 60n), { code: "INVALID_ARGS" });
  });

  it("is told when the server has forgotten which of its commands ran", async () => {
    const server = await serve(counter);
    const proxy = await startProxy(server.port);
    const deviceKey = crypto.randomUUID();
    const { client, playerId } = await logIn(proxy.url, deviceKey);
    const first = await enter(client, "meta");
    proxy.muted = true;
    void first.command("add");
    await until(async () => (await server.entity(profile.ref(playerId)).read()).count === 1);
    await server.restart({}, () => proxy.cut()());
    proxy.muted = false;
    // Not through the proxy: `fetch` may not know yet that its kept connection there was cut.
    const { client: direct } = await logIn(server.url, deviceKey);
    for (let others = 0; others < 16; others++) await (await enter(direct, "meta")).command("add");
    await assert.rejects(first.connect(), /cannot tell/);
  });

  it("resends after a reconnect: a command that ran gives its first answer, one that did not runs now", async () => {
    const server = await serve(counter);
    const proxy = await startProxy(server.port);
    const { client, playerId } = await logIn(proxy.url);
    const meta = await enter(client, "meta");
    await meta.command("add");
    proxy.muted = true;
    const unanswered = [meta.command("add"), meta.command("refuse").catch(({ code }) => code)];
    await until(async () => (await server.entity(profile.ref(playerId)).read()).count === 2);
    proxy.cut()();
    await until(() => !meta.room.connection.isOpen);
    unanswered.push(meta.command("add"));
    await server.restart();
    proxy.muted = false;
    await meta.connect();
    assert.deepEqual(await Promise.all(unanswered), [2, "NO", 3]);
    assert.equal(meta.state.count, 3);
  });

  it("is refused by name without a token, in another's room, in a missing one and by a room's id", async () => {
    const { url } = await serve(fool);
    const [{ client }, other] = [await logIn(url), await logIn(url)];
    const { room } = await enter(other.client, "meta");
    await assert.rejects(new Client(url).joinOrCreate("meta"), { code: 401 });
    await assert.rejects(client.joinOrCreate("meta", { key: other.playerId }), {
      code: 403,
      message: /no access/,
    });
    await assert.rejects(client.joinOrCreate("table", { key: "none" }), { code: 404 });
    await assert.rejects(client.joinOrCreate("table"), { code: 400, message: /key/ });
    await assert.rejects(client.joinById(room.roomId), { code: 404 });
  });

  it("gets an answer to a wrong command, and the reason before a wrong message ends its connection", async () => {
    const { client } = await logIn((await serve(counter)).url);
    const meta = await enter(client, "meta");
    await assert.rejects(meta.command("nothing"), { code: "UNKNOWN_COMMAND" });
    await assert.rejects(meta.command("set", { ratio: "x" }), { code: "INVALID_ARGS" });
    for (const [type, body] of [
      ["add", {}],
      ["command", { name: "add" }],
      ["command", { seq: 9, name: "add" }],
    ]) {
      const { room, heard } = await enter(client, "meta");
      room.send(type, body);
      assert.equal(await new Promise((resolve) => room.onLeave(resolve)), 4002);
      assert.deepEqual([heard.at(-1)[0], heard.at(-1)[1].code], ["error", "BAD_MESSAGE"]);
    }
    assert.equal(await meta.command("add"), 1);
  });
});
