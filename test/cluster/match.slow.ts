import assert from "node:assert/strict";
import { watchPlace } from "metaroom/lobby";
import { lobby } from "../../games/connect-four/entities/lobby.ts";
import { match } from "../../games/connect-four/entities/match.ts";
import game from "../../games/connect-four/game.ts";
import { api, PASSWORD } from "../server/admin/setup.ts";
import { describeWith } from "../support/needs.ts";
import { ROOT } from "../support/process.ts";
import { useRedis } from "../support/redis.ts";
import { join, serve, spawnServer } from "../support/server.ts";
import { useMongo } from "../support/stores.ts";
import { until } from "../support/until.ts";
import { clusterEnv, documents, optionsOf, redisClient } from "./support/cluster.ts";

describeWith(["redis", "mongod"], "Connect Four on a cluster", () => {
  const newRedis = useRedis();
  const newMongo = useMongo({ replicaSet: true });

  it("matches players of two processes, and their match outlives a stop and a kill", async () => {
    const env = clusterEnv(newRedis(), newMongo());
    const far = await spawnServer(`${ROOT}games/connect-four`, { ...env, ADMIN_PASSWORD: PASSWORD });
    // The turn clock runs on while a process starts, and must not decide the match.
    await api(far, "PUT config", { values: { turnSeconds: 3600, arrivalSeconds: 3600 } });
    const near = await serve(game, optionsOf(env));
    const call = await redisClient(env.REDIS_URL);
    const ownerOf = (id) => call("HGET", "metaroom:connect-four:owners", id);
    const sessions = [await join(game, far), await join(game, near)];
    const [farId, nearId] = await Promise.all(sessions.map(({ playerId }) => ownerOf(`profile:${playerId}`)));
    assert.notEqual(farId, nearId);

    const keys = [];
    for (const [index, session] of sessions.entries()) {
      const hall = await session.entity(lobby.ref()).subscribe();
      watchPlace(session, hall, (place) => place.status === "matched" && (keys[index] = place.match));
      await hall.commands.quickMatch();
    }
    const key = await until(() => keys[0] === keys[1] && keys[0]);
    const seats = await Promise.all(sessions.map((session) => session.entity(match.ref(key)).subscribe()));
    await until(() => seats.every(({ state }) => state.phase === "playing"));
    const first = sessions.findIndex(({ playerId }) => playerId === seats[0].state.seats[0].id);
    let moves = 0;
    const play = async (columns) => {
      for (const column of columns) {
        const seat = seats[(first + moves) % 2];
        await until(() => seat.state.board.filter(Boolean).length === moves);
        await seat.commands.dropDisc({ column });
        moves++;
      }
    };

    await play([0, 1]);
    assert.equal(await ownerOf(`match:${key}`), farId);
    await far.process.end("SIGINT");
    await far.start();
    await play([0, 1]);
    // The match is on the far process after this, which dies as soon as the last move is confirmed.
    await near.restart({}, () => until(() => ownerOf(`match:${key}`)));
    await play([0, 1, 0]);
    await far.kill();
    await far.start();

    const records = () => sessions.map(({ profile }) => profile.state.versus);
    await until(() => records()[first].wins > 0 && records()[1 - first].defeats > 0);
    await until(
      async () =>
        Object.keys((await documents(env.MONGO_URI, game.name)).get(`match:${key}`).outbox ?? {}).length ===
        0,
    );
    const stored = await documents(env.MONGO_URI, game.name);
    const results = [first, 1 - first].map(
      (index) => stored.get(`profile:${sessions[index].playerId}`).state.versus,
    );
    assert.deepEqual(
      results.map(({ wins, defeats }) => [wins, defeats]),
      [
        [1, 0],
        [0, 1],
      ],
    );
  });
});
