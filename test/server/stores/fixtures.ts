import { afterTest } from "../../support/cleanup.ts";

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

/** A store that is closed after the current test. */
export async function closed(opening) {
  const store = await opening;
  afterTest(() => store.close());
  return store;
}
