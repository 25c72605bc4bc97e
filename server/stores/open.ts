import type { Entity } from "../../shared/define/entity.ts";
import type { Store } from "./store.ts";
import type { StoreLog } from "./warnings.ts";

export interface StoreOptions {
  readonly game: string;
  /** The game's entities by type, from which MongoDB's models get their schemas. */
  readonly entities?: ReadonlyMap<string, Entity> | undefined;
  readonly dataDir: string;
  readonly mongoUri?: string;
  /** Opens beside a running server, and refuses to write. */
  readonly readOnly?: boolean;
  /** Hears of weak settings, and of failures that no call reports. Without it they go to standard error. */
  readonly log?: StoreLog;
}

/** MongoDB if there is a URI, the embedded store otherwise. The other's driver is never loaded. */
export async function openStore({
  game,
  entities,
  dataDir,
  mongoUri,
  readOnly,
  log,
}: StoreOptions): Promise<Store> {
  if (mongoUri)
    return (await import("./mongo.ts")).openMongoStore({ uri: mongoUri, game, entities, readOnly, log });
  return (await import("./embedded.ts")).openEmbeddedStore({ dataDir, game, readOnly });
}
