import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const at = (key, type = "profile") => ({ type, key });

export const documentOf = (state, more = {}) => ({ format: 1, revision: 1, writer: "a", state, ...more });

export const create = (address, state, more = {}, writer = "a") => ({
  ...address,
  revision: 0,
  writer,
  create: documentOf(state, { ...more, writer }),
});

export const patch = (address, revision, changes, writer = "a") => ({
  ...address,
  revision,
  writer,
  patch: { set: [], unset: [], truncate: [], ...changes },
});

export const setGold = (address, revision, gold, writer = "a") =>
  patch(address, revision, { set: [[["state", "gold"], gold]] }, writer);

export const note = (kind, id, player?, body = {}) => ({
  format: 1,
  kind,
  id,
  ...(player && { player }),
  body,
});

export async function dumpOf(store) {
  const items = [];
  for await (const item of store.dump()) items.push(item);
  const name = (item) =>
    JSON.stringify(item.note ? [0, item.note.kind, item.note.id] : [item.type, item.key]);
  return items.sort((a, b) => (name(a) < name(b) ? -1 : 1));
}

/** Gives a function that makes folders, which go when the suite ends. */
export function temporaryFolders() {
  const folders = [];
  after(() => folders.forEach((folder) => rmSync(folder, { recursive: true, force: true })));
  return () => folders[folders.push(mkdtempSync(join(tmpdir(), "metaroom-store-"))) - 1];
}

/** Gives a function that has a store closed after the test. */
export function closedAfterEach() {
  const stores = [];
  afterEach(() => Promise.all(stores.splice(0).map((store) => store.close())));
  return async (opening) => {
    const store = await opening;
    stores.push(store);
    return store;
  };
}

export async function eventually(attempt) {
  const deadline = Date.now() + 40_000;
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
  }
}
