import { randomUUID } from "node:crypto";
import { startMongod } from "./mongod.ts";
import { describeWith } from "./needs.ts";

/** Within a suite: starts a MongoDB for it. Each call of the result gives the URI of a new, empty database. */
export function useMongo(options: { replicaSet?: boolean } = {}): () => string {
  let mongod: Awaited<ReturnType<typeof startMongod>>;
  before(async () => (mongod = await startMongod(options)));
  after(() => mongod?.stop());
  return () => Object.assign(new URL(mongod.uri), { pathname: `/t${randomUUID().slice(0, 8)}` }).href;
}

/** The suite once on each store. `mongoUri()` gives a new database, or `undefined` for the embedded store. */
export function onEachStore(
  title: string,
  suite: (mongoUri: () => string | undefined) => void,
  options: { replicaSet?: boolean } = {},
): void {
  describe(`${title}, on the embedded store`, () => suite(() => undefined));
  describeWith(["mongod"], `${title}, on MongoDB`, () => suite(useMongo(options)));
}
