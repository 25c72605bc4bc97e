import { afterTest } from "../../support/cleanup.ts";
import { until } from "../../support/until.ts";

export const at = (key, type = "profile") => ({ type, key });

export const documentOf = (state, more = {}) => ({ format: 1, revision: 1, writer: "a", state, ...more });

export const create = (address, state, more = {}, writer = "a") => ({
  ...address,
  revision: 0,
  writer,
  create: documentOf(state, { ...more, writer }),
});

export const patch = (address, revision, changes, writer = `a${revision}`) => ({
  ...address,
  revision,
  writer,
  patch: { set: [], unset: [], truncate: [], ...changes },
});

export const setGold = (address, revision, gold, writer?) =>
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

/** Commits as the committer does: it repeats each group until its outcome is known. */
export async function commitFully(store, groups) {
  const outcomes = groups.map(() => "unknown");
  await until(async () => {
    const open = [...groups.keys()].filter((index) => outcomes[index] === "unknown");
    const answers = await store.commit(open.map((index) => groups[index]));
    open.forEach((index, place) => (outcomes[index] = answers[place]));
    return !outcomes.includes("unknown");
  });
  return outcomes;
}

/** The store with a `commit` that never answers "unknown", however busy the machine is. */
export const patient = (store) => ({ ...store, commit: (groups) => commitFully(store, groups) });

/** A store that is closed after the current test. */
export async function closed(opening) {
  const store = await opening;
  afterTest(() => store.close());
  return store;
}
