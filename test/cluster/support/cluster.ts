import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { idOf } from "../../../shared/define/refs.ts";
import { afterTest } from "../../support/cleanup.ts";
import { connectTo } from "../../support/redis.ts";
import { spawnServer, type ServerProcess } from "../../support/server.ts";
import { inStore } from "../../support/stored.ts";

export const GAME = fileURLToPath(new URL("game.ts", import.meta.url));
export const SECRET = "the same for every process";

export const clusterEnv = (redisUrl: string, mongoUri: string) => ({
  REDIS_URL: redisUrl,
  MONGO_URI: mongoUri,
  JWT_SECRET: SECRET,
});

/** For a studio's rooms. Colyseus waits a second or two for another process, which a busy machine can take. */
export const PATIENT = {
  COLYSEUS_PRESENCE_SHORT_TIMEOUT: "20000",
  COLYSEUS_MAX_CONCURRENT_CREATE_ROOM_WAIT_TIME: "10",
};

/** For a server in this process. */
export const optionsOf = (env: ReturnType<typeof clusterEnv>) => ({
  redisUrl: env.REDIS_URL,
  mongoUri: env.MONGO_URI,
  jwtSecret: env.JWT_SECRET,
});

export const spawnPair = (env: Record<string, string>, game = GAME) =>
  Promise.all([spawnServer(game, env), spawnServer(game, env)]);

export const pidOf = (server: ServerProcess) => server.process.child.pid;

/** Each stored document by its entity's id. */
export function documents(mongoUri: string, game = "bazaar") {
  return inStore({ game, dataDir: "", mongoUri }, async (store) => {
    const found = new Map();
    for await (const item of store.dump()) if ("document" in item) found.set(idOf(item), item.document);
    return found;
  });
}

/** Sends Redis one command at a time, for the current test. */
export async function redisClient(url: string) {
  const { call, close } = await connectTo(url);
  afterTest(close);
  return call;
}

/** The rules of the manual's `ACL SETUSER` line, for a game of that name. The password is `PASSWORD`. */
export function aclOfManual(game: string): string[] {
  const manual = readFileSync(new URL("../../../docs/guides/redis.md", import.meta.url), "utf8");
  return /^ACL SETUSER metaroom (.*)$/m.exec(manual)![1]!.replaceAll("GAME", game).split(" ");
}
