import { noteKey, pastText } from "./embedded-keys.ts";
import { type Tables, written } from "./embedded-tables.ts";
import { isUnchanged, type Note, type NoteFilter, type NoteSwap } from "./store.ts";

export function getNote({ notes }: Tables, kind: string, id: string): Note | undefined {
  const text = notes.get(noteKey([kind], id));
  return text === undefined ? undefined : (JSON.parse(text) as Note);
}

/** Highest first. */
function findIds(tables: Tables, kind: string, { player, before, limit = Infinity }: NoteFilter): string[] {
  const table = player === undefined ? tables.notes : tables.playerNotes;
  const scope = player === undefined ? [kind] : [kind, player];
  const prefix = noteKey(scope, "");
  const start = before === undefined ? pastText(prefix) : noteKey(scope, before);
  const ids: string[] = [];
  for (const key of table.getKeys({ start, end: prefix, reverse: true, inclusiveEnd: true })) {
    if (ids.length >= limit) break;
    if (!key.equals(start)) ids.push(key.toString("utf8", prefix.length));
  }
  return ids;
}

export function listNotes(tables: Tables, kind: string, filter: NoteFilter): Note[] {
  return findIds(tables, kind, filter).flatMap((id) => getNote(tables, kind, id) ?? []);
}

function removeNote(tables: Tables, kind: string, id: string): void {
  const player = getNote(tables, kind, id)?.player;
  if (player !== undefined) tables.playerNotes.removeSync(noteKey([kind, player], id));
  tables.notes.removeSync(noteKey([kind], id));
}

function putNote(tables: Tables, note: Note): void {
  const { kind, id, player } = note;
  removeNote(tables, kind, id);
  tables.notes.putSync(noteKey([kind], id), JSON.stringify(note));
  if (player !== undefined) tables.playerNotes.putSync(noteKey([kind, player], id), "");
}

export function putNotes(tables: Tables, notes: readonly Note[]): Promise<void> {
  return written(tables.root.childTransaction(() => notes.forEach((note) => putNote(tables, note))));
}

export async function swapNote(tables: Tables, swap: NoteSwap): Promise<boolean> {
  const { kind, id } = swap.next ?? swap.read;
  let isSwapped = false;
  await written(
    tables.root.childTransaction(() => {
      isSwapped = isUnchanged(swap, getNote(tables, kind, id));
      if (!isSwapped) return;
      if (swap.next) putNote(tables, swap.next);
      else removeNote(tables, kind, id);
    }),
  );
  return isSwapped;
}

export function deleteNotes(
  tables: Tables,
  kind: string,
  filter: NoteFilter & { id?: string },
): Promise<void> {
  const { id, player, before } = filter;
  const matches = (note: Note | undefined): boolean =>
    note !== undefined &&
    (player === undefined || note.player === player) &&
    (before === undefined || Buffer.from(note.id).compare(Buffer.from(before)) < 0);
  return written(
    tables.root.childTransaction(() => {
      if (id === undefined) for (const each of findIds(tables, kind, filter)) removeNote(tables, kind, each);
      else if (matches(getNote(tables, kind, id))) removeNote(tables, kind, id);
    }),
  );
}
