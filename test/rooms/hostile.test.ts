import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { matchMaker } from "@colyseus/core";
import fc from "fast-check";
import { SignJWT } from "jose";
import { Packr } from "msgpackr";
import { serverLimits } from "../../server/runtime/support/limits.ts";
import { limits } from "../../shared/limits.ts";
import lab, { profile } from "../fixtures/lab.ts";
import { ROOT } from "../support/process.ts";
import { logIn, post, rawClient, reserve } from "../support/raw-client.ts";
import { join, serve, spawnServer } from "../support/server.ts";
import { inStore } from "../support/stored.ts";
import { until } from "../support/until.ts";

const nested = (depth) => Array.from({ length: depth }).reduce((inner) => [inner], 1);

describe("A broken client", () => {
  it("gets an error for a truncated or random frame, and nobody else notices", async () => {
    const server = await serve(lab);
    const bystander = await join(lab, server);
    const random = fc.sample(fc.uint8Array({ minLength: 2, maxLength: 40 }), { seed: 1, numRuns: 15 });
    const sends = [
      ...random.flatMap((bytes) => [
        (client) => client.socket.send(bytes),
        (client) => client.sendBytes(bytes),
      ]),
      ...[[], [13], [17], [21, 0xcc], [17, 0, 0x93, 0xa8]].map(
        (bytes) => (client) => client.socket.send(Buffer.from(bytes)),
      ),
      (client) => client.sendBytes(Buffer.alloc(100_000, 0x91)),
      ...[
        null,
        {},
        ["dance"],
        ["commands", 0, [[0, "count", []]]],
        ["commands", 0, [[1, {}, []]]],
        ["commands", 0, [[5, "count", []]]],
        ["report", 1, 2],
      ].map((message) => (client) => client.send(message)),
    ];
    for (const send of sends) {
      const client = await rawClient(server.url);
      send(client);
      assert.equal((await client.ending()).code, "BAD_MESSAGE");
    }
    assert.equal(await bystander.profile.commands.count(), 1);
  });

  it("gets an answer by name for a wrong command or wrong arguments, and can go on", async () => {
    const client = await rawClient((await serve(lab)).url);
    const refusal = async (...command) => (await client.command(...command)).error;
    for (const name of ["fly", "constructor", "__proto__", "toString", ""])
      assert.equal((await refusal(name)).code, "UNKNOWN_COMMAND");
    assert.match(
      (await refusal("fill", { from: "0", count: 1 })).message,
      /Wrong arguments for "fill": "from"/,
    );
    for (const args of [nested(500), "x".repeat(100_000), { $map: 5 }, new Date(), Buffer.of(1), NaN]) {
      assert.equal((await refusal("set", ["title", args])).code, "INVALID_ARGS");
    }
    assert.deepEqual(await refusal("grant", 1000), {
      code: "FORBIDDEN",
      message: 'Command "grant" is for the server only.',
    });
    assert.equal((await client.command("spend", 0)).result, 100);
  });

  it("is refused msgpackr's bundled strings, with which a small frame unpacks to gigabytes", async () => {
    const client = await rawClient((await serve(lab)).url);
    client.sendBytes(new Packr({ bundleStrings: true }).pack(["commands", 0, [[1, "count", []]]]));
    const reply = await until(() => client.frames[1]);
    assert.equal(reply.error?.code, "BAD_MESSAGE");
  });

  it("is cut off for a frame over the limit", async () => {
    const client = await rawClient((await serve(lab)).url);
    client.sendBytes(Buffer.alloc(limits.frameBytes));
    assert.equal(await client.closed, 1009);
  });
});

describe("A join", () => {
  it("is refused before any room or profile is made, without a good token or for another's profile", async () => {
    const jwtSecret = "a secret for this test only";
    const server = await serve(lab, { jwtSecret });
    const { token, playerId } = await logIn(server.url);
    const sign = (claims, secret = jwtSecret) =>
      new SignJWT({ sub: playerId, aud: "lab", exp: 2 ** 32, ...claims })
        .setProtectedHeader({ alg: "HS256" })
        .sign(Buffer.from(secret));
    const unsigned = `${Buffer.from('{"alg":"none"}').toString("base64url")}.${token.split(".")[1]}.`;
    const forged = await Promise.all([
      sign({}, "another secret altogether"),
      sign({ aud: "other" }),
      sign({ exp: 1 }),
      sign({ sub: { $ne: null } }),
      sign({ sub: "@server" }),
    ]);
    for (const token of [undefined, "nonsense", unsigned, ...forged]) {
      assert.equal((await reserve(server.url, { token, playerId })).status, 401);
      assert.equal(
        (await post(`${server.url}/matchmake/joinOrCreate/meta`, { key: playerId }, token)).status,
        401,
      );
    }
    const refusal = async (hello) => (await reserve(server.url, { token, playerId }, hello)).code;
    assert.equal(await refusal({ key: "somebody" }), "FORBIDDEN");
    assert.equal(await refusal({ key: `${playerId}:second` }), "NOT_FOUND");
    assert.equal(await refusal({ key: { $ne: null } }), "INVALID_ARGS");
    assert.equal(await refusal({ type: "constructor" }), "NOT_FOUND");
    assert.equal(await refusal({ client: "a/b" }), "BAD_MESSAGE");
    assert.equal(await refusal({ protocol: 99 }), "OUTDATED");
    for (const deviceKey of [{ $gt: "" }, "short", "x".repeat(300)])
      assert.equal((await logIn(server.url, deviceKey)).code, "INVALID_ARGS");
    assert.equal((await post(`${server.url}/auth/guest`, "{")).code, "BAD_MESSAGE");
    assert.equal((await post(`${server.url}/auth/guest`, " ".repeat(limits.frameBytes + 1))).status, 413);
    assert.deepEqual(await matchMaker.query(), []);
    assert.deepEqual(
      await inStore({ game: "lab", dataDir: server.dataDir }, (store) => store.keys("profile", "", 10)),
      [],
    );
  });

  it("gets no seat in another's room from Colyseus's own matchmaking", async () => {
    const server = await serve(lab);
    await join(lab, server);
    const [{ roomId }] = await matchMaker.query();
    const { token } = await logIn(server.url);
    assert.equal((await post(`${server.url}/matchmake/joinById/${roomId}`, {}, token)).status, 404);
    await assert.rejects(matchMaker.joinById(roomId, {}, { token }), /joined by its name/);
  });

  it("goes through the studio's own login", async () => {
    const login = async (credentials) => (credentials.ticket === "valid" ? "steam|42" : undefined);
    const server = await serve(lab, { backend: { login, guests: false } });
    assert.equal(
      (await join(lab, server, { credentials: async () => ({ ticket: "valid" }) })).playerId,
      "steam|42",
    );
    await assert.rejects(join(lab, server, { credentials: { ticket: "stolen" } }), { code: "UNAUTHORIZED" });
    await assert.rejects(join(lab, server), { code: "FORBIDDEN", message: /no guests/ });
  });
});

describe("A flood", () => {
  it("of commands ends its own connection", async () => {
    const server = await serve(lab);
    const client = await rawClient(server.url);
    client.send([
      "commands",
      0,
      Array.from({ length: limits.inFlight + 1 }, (_, index) => [index + 1, "count", []]),
    ]);
    assert.equal((await client.ending()).code, "RATE_LIMITED");
    assert.equal(await (await join(lab, server)).profile.commands.count(), 1);
  });

  it("of logins or of entity keys is slowed down", async () => {
    const server = await serve(lab, { loginsPerSecond: 1 });
    const login = await logIn(server.url);
    const limited = (request) =>
      until(async () =>
        (await Promise.all(Array.from({ length: 100 }, request))).some(({ status }) => status === 429),
      );
    await limited(() => logIn(server.url));
    await limited(() => reserve(server.url, login, { key: randomUUID() }));
  });

  it("of subscriptions stops at the limit", async () => {
    const server = await serve(lab);
    const login = await logIn(server.url);
    await Promise.all(
      Array.from({ length: serverLimits.subscriptionsPerPlayer }, (_, index) =>
        rawClient(server.url, login, { client: `tab${index}` }),
      ),
    );
    assert.equal((await reserve(server.url, login)).code, "RATE_LIMITED");
  });

  it("of updates to a client that never reads cuts that client off", async () => {
    const server = await serve(lab);
    const login = await logIn(server.url);
    const client = await rawClient(server.url, login);
    client.socket.pause();
    const { commands } = server.entity(profile.ref(login.playerId));
    let round = 0;
    await until(async () => {
      await commands.set(["title", `${round++}`.padEnd(900_000, "x")]);
      return (await matchMaker.query()).length === 0;
    });
    assert.ok(round < 50);
  });

  it("of pings from a client that never reads their pongs cuts that client off", async () => {
    const { socket } = await rawClient((await serve(lab)).url);
    socket.pause();
    const payload = Buffer.alloc(125);
    let round = 0;
    await until(async () => {
      if (socket.bufferedAmount === 0 && ++round)
        for (let ping = 0; ping < 10_000; ping++) socket.ping(payload);
      return (await matchMaker.query()).length === 0;
    });
    assert.ok(round < 50);
  });
});

describe("The log", () => {
  it("keeps a player's text as text, one JSON line for each entry", async () => {
    const server = await spawnServer(`${ROOT}test/fixtures/lab.ts`);
    const session = await join(lab, server);
    const text = '<b>\n{"level":60}\u001b[31m';
    await assert.rejects(session.profile.commands.set(["gold", text]), { code: "INVALID_STATE" });
    await server.process.printed(/A command failed.*\n/);
    const entries = server.process
      .output()
      .trim()
      .split("\n")
      .filter((line) => !line.startsWith("Metaroom serves"))
      .map((line) => JSON.parse(line));
    assert.deepEqual(
      entries.map(({ msg }) => msg),
      ["Listening", "A command failed"],
    );
    assert.ok(entries[1].err.message.includes(JSON.stringify(text)));
    assert.equal(await server.process.end("SIGTERM"), 0);
  });
});
