import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { watchPlace } from "metaroom/lobby";
import { HOUR, skipTime } from "../../../test/support/clocks.ts";
import { join, serve, spawnServer } from "../../../test/support/server.ts";
import { onEachStore } from "../../../test/support/stores.ts";
import { until } from "../../../test/support/until.ts";
import { lobby } from "../entities/lobby.ts";
import { match } from "../entities/match.ts";
import game from "../game.ts";
import { boardOf, DRAWN_GAME } from "./boards.ts";

const GAME = fileURLToPath(new URL("../game.ts", import.meta.url));

/** Two new players who have met at a table, and the key of their match. */
async function meet(server: { url: string }) {
  const sessions = [await join(game, server), await join(game, server)] as const;
  const [host, guest] = await Promise.all(sessions.map((session) => session.entity(lobby.ref()).subscribe()));
  let key: string | undefined;
  const stop = watchPlace(sessions[0], host!, (place) => place.status === "matched" && (key = place.match));
  await guest!.commands.joinTable({ table: await host!.commands.openTable() });
  const ref = match.ref(await until(() => key));
  stop();
  return { sessions, ref };
}

async function startMatch(server: { url: string }) {
  const { sessions, ref } = await meet(server);
  const players = await Promise.all(
    sessions.map(async (session) => ({ session, ...(await session.entity(ref).subscribe()) })),
  );
  await until(() => players.every(({ state }) => state.phase !== "waiting"));
  const [red, yellow] = players[0]!.state.seats.map(({ id }) =>
    players.find(({ session }) => session.playerId === id)!,
  );
  const play = async (columns: number[]) => {
    for (const column of columns) {
      await [red, yellow][red!.state.turn]!.commands.dropDisc({ column });
      await until(() => String(red!.state.board) === String(yellow!.state.board));
    }
  };
  return { red: red!, yellow: yellow!, ref, play };
}

type Player = Awaited<ReturnType<typeof startMatch>>["red"];

async function recordOf({ session }: Player, games: number) {
  const record = () => session.profile.state.versus;
  await until(() => record().wins + record().defeats + record().draws >= games);
  return record();
}

describe("A Connect Four match", () => {
  it("predicts moves, and rejects by name those out of turn, by a spectator and after the end", async () => {
    const server = await serve(game);
    const { red, yellow, ref, play } = await startMatch(server);
    const spectator = await (await join(game, server)).entity(ref).subscribe();
    await assert.rejects(yellow.commands.dropDisc({ column: 0 }), { code: "NOT_YOUR_TURN" });
    await assert.rejects(spectator.commands.dropDisc({ column: 0 }), { code: "NOT_A_PLAYER" });
    await assert.rejects(spectator.commands.resign(), { code: "NOT_A_PLAYER" });
    await assert.rejects(red.commands.rematch(), { code: "NOT_OVER" });
    const confirmed = red.commands.dropDisc({ column: 6 });
    assert.deepEqual([red.state.board, red.state.turn], [boardOf("......x"), 1]);
    await confirmed;
    await play([6, 6, 6, 6, 6]);
    await assert.rejects(red.commands.dropDisc({ column: 6 }), { code: "COLUMN_FULL" });
    await play([0, 1, 0, 1, 0, 1, 0]);
    await assert.rejects(yellow.commands.dropDisc({ column: 1 }), { code: "GAME_OVER" });
    await assert.rejects(yellow.commands.resign(), { code: "GAME_OVER" });
    await until(() => spectator.state.phase === "over");
    assert.deepEqual(
      spectator.state.board,
      boardOf("......o", "......x", "x.....o", "xo....x", "xo....o", "xo....x"),
    );
    assert.deepEqual([spectator.state.winner, spectator.state.ending], [0, "line"]);
    assert.deepEqual(await recordOf(red, 1), { rating: 1216, wins: 1, defeats: 0, draws: 0 });
    assert.deepEqual(await recordOf(yellow, 1), { rating: 1184, wins: 0, defeats: 1, draws: 0 });
  });

  it("lets no client report a result, run out the clock or make a match", async () => {
    const { red } = await startMatch(await serve(game));
    const raw = (commands: object) => commands as Record<string, (args?: unknown) => Promise<unknown>>;
    await assert.rejects(raw(red.commands).timeUp!(), { code: "FORBIDDEN" });
    await assert.rejects(
      raw(red.session.profile.commands).matchEnded!({ match: "", outcome: "won", points: 99 }),
      { code: "FORBIDDEN" },
    );
    await assert.rejects(red.session.entity(match.ref("mine")).subscribe(), { code: "NOT_FOUND" });
  });

  it("answers moves made at the same moment in one order for everyone", async () => {
    const server = await serve(game);
    const { red, yellow, ref } = await startMatch(server);
    const answers = await Promise.allSettled([
      yellow.commands.dropDisc({ column: 1 }),
      red.commands.dropDisc({ column: 0 }),
      red.commands.dropDisc({ column: 2 }),
    ]);
    const failures = answers.flatMap((answer) => (answer.status === "rejected" ? [answer.reason.code] : []));
    assert.equal(answers[1].status, "fulfilled");
    assert.ok(failures.every((code) => code === "NOT_YOUR_TURN"));
    const { board } = (await server.entity(ref).read())!;
    assert.equal(board.filter(Boolean).length, 3 - failures.length);
    assert.deepEqual(board, boardOf("xox".slice(0, 3 - failures.length)));
    await until(() => [red, yellow].every(({ state }) => String(state.board) === String(board)));
  });

  it("ends by resignation, and plays a rematch to a draw once both want it", async () => {
    const { red, yellow, play } = await startMatch(await serve(game));
    await red.commands.resign();
    await red.commands.rematch();
    assert.deepEqual([red.state.phase, red.state.winner, red.state.ending], ["over", 1, "resigned"]);
    await yellow.commands.rematch();
    await until(() => red.state.phase === "playing");
    assert.deepEqual([red.state.turn, red.state.winner], [1, undefined]);
    await play(DRAWN_GAME);
    assert.equal(red.state.ending, "draw");
    assert.deepEqual(await recordOf(red, 2), { rating: 1185, wins: 0, defeats: 1, draws: 1 });
    assert.deepEqual(await recordOf(yellow, 2), { rating: 1215, wins: 1, defeats: 0, draws: 1 });
    assert.equal(red.session.profile.state.match, "");

    await red.commands.rematch();
    await until(() => yellow.state.seats[0]!.wantsRematch);
    await red.close();
    await until(() => !yellow.state.seats[0]!.wantsRematch);
  });

  it("returns both players to the same board and clock after a restart", async () => {
    const server = await serve(game, { config: { turnSeconds: 3600 } });
    const { red, yellow, ref, play } = await startMatch(server);
    await play([3, 3, 4]);
    const { deadline } = (await server.entity(ref).read())!;
    await server.restart();
    assert.equal((await server.entity(ref).read())!.deadline, deadline);
    await play([2]);
    for (const { state, session } of [red, yellow]) {
      assert.deepEqual(state.board, boardOf("...o", "..oxx"));
      await until(() => session.profile.state.match === ref.key);
    }
  });

  it("runs out the clock after a restart, with nobody connected", async () => {
    const server = await serve(game, { config: { turnSeconds: 3600, graceSeconds: 0.1 } });
    const { red, yellow, ref } = await startMatch(server);
    for (const { session } of [red, yellow]) session.network.offline = true;
    await server.restart({}, () => skipTime(HOUR));
    const winner = server.entity(game.profile.ref(yellow.session.playerId));
    await until(async () => (await winner.read())!.versus.wins === 1);
    assert.equal((await server.entity(ref).read())!.ending, "timeout");
  });

  it("extends a turn that a restart has left too short", async () => {
    const server = await serve(game, { config: { turnSeconds: 3600, graceSeconds: 7200 } });
    const { ref } = await startMatch(server);
    await server.restart();
    await until(async () => (await server.entity(ref).read())!.deadline > Date.now() + HOUR);
  });

  it("extends a turn that ran out while the server was down, also if nobody was connected", async () => {
    const server = await serve(game, { config: { turnSeconds: 3600, graceSeconds: 3600 } });
    const { red, yellow, ref } = await startMatch(server);
    const read = () => server.entity(ref).read();
    await Promise.all([red.close(), yellow.close()]);
    await until(async () => (await read())!.connected.length === 0);
    await server.restart({}, () => skipTime(2 * HOUR));
    await until(async () => (await read())!.extensions === 1);
    await (await red.session.entity(ref).subscribe()).commands.dropDisc({ column: 0 });
  });

  it("counts a move that was made while the server was killed, though it arrives after the deadline @slow", async () => {
    const killed = await spawnServer(GAME);
    const { red, ref } = await startMatch(killed);
    await killed.kill();
    red.session.network.offline = true;
    const moved = red.commands.dropDisc({ column: 0 });
    skipTime(HOUR);
    const { port, dataDir } = killed;
    const server = await serve(game, { port, dataDir, config: { graceSeconds: 3600 } });
    await until(async () => (await server.entity(ref).read())!.deadline > Date.now());
    red.session.network.offline = false;
    await moved;
    assert.deepEqual([red.state.board, red.session.profile.state.versus.rating], [boardOf("x"), 1200]);
  });

  it("frees a player whose opponent never arrives, and rates nobody", async () => {
    const server = await serve(game, { config: { arrivalSeconds: 0.5 } });
    const { sessions, ref } = await meet(server);
    const { state, commands } = await sessions[0].entity(ref).subscribe();
    await until(() => state.phase === "cancelled");
    const late = await sessions[1].entity(ref).subscribe();
    await assert.rejects(commands.dropDisc({ column: 0 }), { code: "GAME_OVER" });
    await assert.rejects(late.commands.rematch(), { code: "GAME_OVER" });
    assert.deepEqual(sessions[0].profile.state.versus, { rating: 1200, wins: 0, defeats: 0, draws: 0 });
  });
});

onEachStore("A Connect Four match that ends as its process dies @slow", (mongoUri) => {
  it("gives both profiles the result once", async function () {
    this.timeout(180_000);
    const server = await spawnServer(GAME, { MONGO_URI: mongoUri() ?? "" });
    // One kill meets results at every stage: delivered, stored and on their way, and not yet stored.
    const matches = await Promise.all(Array.from({ length: 6 }, () => startMatch(server)));
    await Promise.all(matches.map(({ play }) => play([0, 1, 0, 1, 0, 1])));
    const [early, ...rest] = matches;
    await early!.play([0]);
    await recordOf(early!.red, 1);
    const lastMoves = rest.map(({ red }, index) => {
      red.session.network.latency = index * 4;
      return red.commands.dropDisc({ column: 0 });
    });
    await Promise.race(lastMoves);
    await server.kill();
    await server.start();
    await Promise.all(lastMoves);

    // A match's messages to a profile arrive in order, so a repeat would come before the next game's.
    for (const { red, yellow } of matches)
      await Promise.all([red.commands.rematch(), yellow.commands.rematch()]);
    for (const { red, yellow, ref } of matches) {
      await Promise.all([recordOf(red, 1), recordOf(yellow, 1)]);
      await until(() => [red, yellow].every(({ session }) => session.profile.state.match === ref.key));
      assert.deepEqual(await recordOf(red, 1), { rating: 1216, wins: 1, defeats: 0, draws: 0 });
      assert.deepEqual(await recordOf(yellow, 1), { rating: 1184, wins: 0, defeats: 1, draws: 0 });
    }
    const { rows } = await early!.red.session.index(game.profile, "rating").list();
    assert.deepEqual(
      rows.map(({ row }) => row.games),
      Array(12).fill(1),
    );
  });
});
