import type { Note, NoteFilter, Store } from "../../stores/store.ts";

/** Every note of a kind, highest id first, with one page in memory at a time. */
export async function* eachNote(
  store: Store,
  kind: string,
  filter: NoteFilter & { readonly limit: number },
): AsyncGenerator<Note> {
  for (let { before } = filter; ;) {
    const page = await store.listNotes(kind, { ...filter, before });
    yield* page;
    if (page.length < filter.limit) return;
    before = page.at(-1)!.id;
  }
}

/** Runs steps one after the other, so that an older reading of the store never overtakes a newer one. */
export function inTurns(): <T>(step: () => Promise<T>) => Promise<T> {
  let last: Promise<unknown> = Promise.resolve();
  return (step) => {
    const result = last.then(step);
    last = result.catch(() => {});
    return result;
  };
}
