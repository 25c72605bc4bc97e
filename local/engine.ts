import type { LoginOptions } from "../client/connection/auth.ts";
import { checkGame, connect, type Session } from "../client/session.ts";
import type { Accounts } from "../server/accounts/accounts.ts";
import type { Entity } from "../shared/define/entity.ts";
import type { Game } from "../shared/define/game.ts";
import type { OpenIndex } from "../shared/define/indexes.ts";
import type { Jobs } from "../shared/define/jobs.ts";
import { idOf, type Ref } from "../shared/define/refs.ts";
import type { CallOptions, ServerEntity } from "../shared/define/server.ts";
import { MetaroomError } from "../shared/errors.ts";
import { localAccounts } from "./accounts.ts";
import { hostRuntime, track, type HostOptions } from "./host.ts";
import { openSave, type Save } from "./saves/open.ts";
import { inProcessTransport } from "./transport.ts";

/** What `startLocal` takes beside the game. */
export interface LocalOptions extends HostOptions {
  /** Where the game is kept. In memory unless given. */
  readonly save?: Save | undefined;
}

/** A game that runs in this process or page, with no server. */
export interface LocalEngine<G extends Game = Game> {
  /** A session like that of `connect`. With no `deviceKey` or `credentials` it is always the same player's. */
  connect(options?: LoginOptions): Promise<Session<G>>;
  /** An entity as server code reaches it. */
  entity<E extends Entity>(ref: Ref<E>, options?: CallOptions): ServerEntity<E>;
  /** An index as server code reads it. */
  readonly index: OpenIndex;
  /** The jobs, as server code reaches them. */
  readonly jobs: Jobs;
  /** Closes the sessions, stores everything and lets go of the save. */
  close(): Promise<void>;
}

const DEFAULT_DEVICE_KEY = "the one local player";

/** Starts the engine that a server runs, without the server. */
export async function startLocal<G extends Game>(
  game: G,
  options: LocalOptions = {},
): Promise<LocalEngine<G>> {
  checkGame("startLocal", game);
  const { backend = {}, encoding = "msgpack" } = options;
  // The runtime would try a failed write for ever. Here the player has to hear of it.
  const store = await openSave(game.name, options.save, (address, error) =>
    runtime.directory.get(idOf(address))?.discard(error),
  );
  let runtime: ReturnType<typeof hostRuntime>;
  let accounts: Accounts;
  try {
    runtime = hostRuntime(options, { game, store });
    accounts = localAccounts(runtime, backend);
  } catch (error) {
    await store.close();
    throw error;
  }
  await runtime.start();

  const transport = inProcessTransport({ runtime: () => runtime, accounts: () => accounts, encoding });
  const sessions = new Set<Session>();
  let closing: Promise<void> | undefined;
  const close = async (): Promise<void> => {
    await Promise.all(Array.from(sessions, (session) => session.close()));
    await runtime.stop();
    await store.close();
  };

  return {
    async connect({ deviceKey = DEFAULT_DEVICE_KEY, ...login } = {}) {
      if (closing) throw new MetaroomError("CLOSED", "This engine is closed. Call startLocal() again.");
      return track(
        sessions,
        await connect(game, { ...login, deviceKey, transport, encoding, storage: false }),
      );
    },
    entity: runtime.server.entity,
    index: runtime.server.index,
    jobs: runtime.server.jobs,
    close: () => (closing ??= close()),
  };
}
