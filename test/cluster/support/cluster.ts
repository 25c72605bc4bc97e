import { fileURLToPath } from "node:url";
import { idOf } from "../../../shared/define/refs.ts";
import { RedisLink } from "../../../server/cluster/redis-link.ts";
import { afterTest } from "../../support/cleanup.ts";
import { spawnServer, type ServerProcess } from "../../support/server.ts";
import { inStore } from "../../support/stored.ts";

export const GAME = fileURLToPath(new URL("game.ts", import.meta.url));
export const SECRET = "the same for every process";

export const clusterEnv = (redisUrl: string, mongoUri: string) => ({
  REDIS_URL: redisUrl,
  MONGO_URI: mongoUri,
  JWT_SECRET: SECRET,
});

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
  const link = await RedisLink.open(url, {});
  afterTest(() => link.shutdown());
  return (name: string, ...args: (string | number)[]) => link["pub"].call(name, ...args);
}
