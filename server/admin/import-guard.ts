/**
 * Keeps servers and imports apart. Each side leaves its own note before it looks for the other's, so of
 * two that start together at least one gives way.
 */
import { hostname } from "node:os";
import { MetaroomError } from "../../shared/errors.ts";
import { randomId } from "../../shared/ids.ts";
import { PROBE_NOTE } from "../cluster/same-store.ts";
import { DEPLOYMENT } from "../stores/deployment.ts";
import { FORMAT, type DumpItem, type Store } from "../stores/store.ts";

const SERVER = "server";
const IMPORT = { kind: "import", id: "unfinished" };
/** A server that has not renewed its note for this long is taken for dead. */
const ALIVE_MS = 20_000;

type Sign = { readonly at: number; readonly host: string; readonly pid: number };

const sign = (): Sign => ({ at: Date.now(), host: hostname(), pid: process.pid });

/** The signs of the servers that run. Those of dead ones are cleared away. */
async function runningServers(store: Store): Promise<Sign[]> {
  const running: Sign[] = [];
  for (const { id, body } of await store.listNotes(SERVER)) {
    if (Date.now() - (body as Sign).at < ALIVE_MS) running.push(body as Sign);
    else await store.deleteNotes(SERVER, { id });
  }
  return running;
}

export async function refuseUnfinishedImport(store: Store): Promise<void> {
  if (!(await store.getNote(IMPORT.kind, IMPORT.id))) return;
  throw new MetaroomError(
    "START_FAILED",
    "An import into this store has not finished. Wait for it, or run it again with --overwrite.",
  );
}

export interface Presence {
  renew(): Promise<void>;
  leave(): Promise<void>;
}

/** Throws while an import is unfinished. Only a `shared` store needs the note: the embedded one has a lock. */
export async function enterAsServer(store: Store, shared: boolean): Promise<Presence> {
  const id = randomId();
  const presence: Presence = {
    renew: async () =>
      shared ? store.putNote({ format: FORMAT, kind: SERVER, id, body: sign() }) : undefined,
    leave: async () => (shared ? store.deleteNotes(SERVER, { id }).catch(() => {}) : undefined),
  };
  await presence.renew();
  if (shared) await runningServers(store);
  await refuseUnfinishedImport(store).catch(async (error: unknown) => {
    await presence.leave();
    throw error;
  });
  return presence;
}

/**
 * The store as export and import see it: these notes are about processes, and no part of a game's data.
 * The deployment's id moves with the data, but a store that holds nothing else is empty.
 */
export function withoutGuards(store: Store): Store {
  async function* dump(): AsyncGenerator<DumpItem> {
    let deployment: DumpItem | undefined;
    let hasData = false;
    for await (const item of store.dump()) {
      const kind = "note" in item ? item.note.kind : undefined;
      if (kind === DEPLOYMENT.kind) deployment = item;
      else if (kind !== SERVER && kind !== IMPORT.kind && kind !== PROBE_NOTE) {
        hasData = true;
        yield item;
      }
    }
    if (deployment && hasData) yield deployment;
  }
  return { ...store, dump };
}

async function refuseBesideServer(store: Store): Promise<void> {
  const [server] = await runningServers(store);
  if (!server) return;
  throw new MetaroomError(
    "FORBIDDEN",
    `This database is in use by process ${server.pid} on ${server.host}. Stop every server first; one that was killed counts for ${ALIVE_MS / 1000} s.`,
  );
}

/** Runs an import. From its first write until it has succeeded, no server starts on the store. */
export async function asImport<T>(store: Store, work: (store: Store) => Promise<T>): Promise<T> {
  await refuseBesideServer(store);
  const unmark = (): Promise<void> => store.deleteNotes(IMPORT.kind, { id: IMPORT.id });
  async function mark(): Promise<void> {
    const wasUnfinished = await store.getNote(IMPORT.kind, IMPORT.id);
    await store.putNote({ format: FORMAT, ...IMPORT, body: sign() });
    await refuseBesideServer(store).catch(async (error: unknown) => {
      if (!wasUnfinished) await unmark();
      throw error;
    });
  }
  let marked: Promise<void> | undefined;
  const restore: Store["restore"] = (items) => (marked ??= mark()).then(() => store.restore(items));
  const result = await work({ ...withoutGuards(store), restore });
  await unmark();
  return result;
}
