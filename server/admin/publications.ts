/**
 * The stored history of the config. Each publication is a note under the next number, and the highest is in force.
 * A note is only added if its number is free, so of two publications that replace the same one, one is stored.
 *
 * Metaroom 0.1 knows a single note instead, which it overwrites to publish and deletes to withdraw. Its processes may
 * run beside ours, so that note is kept as a copy of the latest publication, and a change that they make to it counts as
 * a publication. We never delete it, but store `null`, so its absence is always their withdrawal.
 */
import { MetaroomError } from "../../shared/errors.ts";
import { randomId } from "../../shared/ids.ts";
import { mix } from "../../shared/state/hash.ts";
import type { Json } from "../../shared/value.ts";
import { CONFIG_NOTES, FORMAT, type Note, type Store } from "../stores/store.ts";
import type { Changes } from "./config-changes.ts";

export type NoteReader = Pick<Store, "getNote" | "listNotes">;

export type Publication = {
  /** Counts from 1. Publication `id - 1` is the one that it replaced, and 0 stands for the file at the outset. */
  readonly id: number;
  readonly at: number;
  /** The address that asked for it, if that is known. */
  readonly by?: string | undefined;
  /** The name of the operator who did, if that is known. */
  readonly operator?: string | undefined;
  /** As given, before defaults and transforms. Without them it goes back to the config file. */
  readonly values?: Json | undefined;
  /** The publication whose values it brings back. */
  readonly restores?: number | undefined;
  readonly changes?: Changes | undefined;
  /** The fields that its rules knew and that it left to their defaults. Metaroom 0.1 did not record them. */
  readonly leftOut?: string[] | undefined;
};

type Stored = Publication & {
  /** Tells the process that stored it from one that tried at the same time. */
  readonly writer: string;
  /** The hash of the single note as it was then. There is none if later publications of 0.1 were yet to be added. */
  readonly over?: number;
};

type SingleNote = { readonly at: number; readonly values: Json; readonly id?: number } | null | undefined;

export interface Latest {
  /** The last one in the history. */
  readonly recorded: Publication | undefined;
  /** The one in force. It follows `recorded` if a process of 0.1 has published since. */
  readonly current: Publication | undefined;
  readonly single: SingleNote;
}

const HISTORY = CONFIG_NOTES.history;
const SINGLE = { kind: CONFIG_NOTES.latest, id: "published" };

const noteIdOf = (id: number): string => String(id).padStart(16, "0");
const hashOf = (single: SingleNote): number => mix(0, JSON.stringify(single ?? null));

function bodyOf(note: Note): unknown {
  if (note.format <= FORMAT) return note.body;
  throw new MetaroomError(
    "OUTDATED",
    `The published config has format ${note.format}, newer than ${FORMAT}. Upgrade Metaroom on this process.`,
  );
}

function publicationOf(note: Note): Publication {
  const { writer: _writer, over: _over, ...publication } = bodyOf(note) as Stored;
  return publication;
}

export async function readLatest(store: NoteReader): Promise<Latest> {
  // In this order: whoever adds to the history has made sure before that the single note exists.
  const [last] = await store.listNotes(HISTORY, { limit: 1 });
  const note = await store.getNote(SINGLE.kind, SINGLE.id);
  const single = note && (bodyOf(note) as SingleNote);
  const recorded = last && publicationOf(last);
  const over = (last?.body as Stored | undefined)?.over;
  const id = (recorded?.id ?? 0) + 1;
  const isTheirs = single
    ? (single.id ?? id) >= id && hashOf(single) !== over
    : single === undefined && recorded?.values !== undefined;
  if (!isTheirs && (!recorded || over !== undefined)) return { recorded, current: recorded, single };
  const current = single ? { id, at: single.at, values: single.values } : { id, at: recorded!.at };
  return { recorded, current, single };
}

export async function getPublication(store: NoteReader, id: number): Promise<Publication | undefined> {
  const note = await store.getNote(HISTORY, noteIdOf(id));
  return note && publicationOf(note);
}

/** The latest first. */
export async function listPublications(
  store: NoteReader,
  { before, limit }: { readonly before?: number | undefined; readonly limit: number },
): Promise<Publication[]> {
  const filter = { limit, before: before === undefined ? undefined : noteIdOf(before) };
  return (await store.listNotes(HISTORY, filter)).map(publicationOf);
}

/** A store without `addNote` has one process, which publishes in turns. */
async function addNote(store: Store, note: Note): Promise<void> {
  if (store.addNote) await store.addNote(note);
  else if (!(await store.getNote(note.kind, note.id))) await store.putNote(note);
}

/** Gives false if the number is taken. Without `latest`, the publication is a past one and never comes into force. */
export async function record(store: Store, publication: Publication, latest?: Latest): Promise<boolean> {
  if (latest && latest.single === undefined && publication.values !== undefined)
    await addNote(store, { format: FORMAT, ...SINGLE, body: null });
  const writer = randomId(2);
  const stored: Stored = { ...publication, writer, ...(latest && { over: hashOf(latest.single) }) };
  const id = noteIdOf(publication.id);
  await addNote(store, {
    format: FORMAT,
    kind: HISTORY,
    id,
    body: JSON.parse(JSON.stringify(stored)) as Json,
  });
  const note = await store.getNote(HISTORY, id);
  if (note) return (note.body as Stored).writer === writer;
  throw new MetaroomError("OUTCOME_UNKNOWN", "The publication may have been stored. Read the config to see.");
}

/** Brings the single note up to date, and tells whether it was behind. */
export async function copyToSingleNote(
  store: Store,
  { recorded, current, single }: Latest,
): Promise<boolean> {
  if (!current || current !== recorded) return false;
  const { id, at, values } = current;
  if (JSON.stringify(values) === JSON.stringify(single?.values)) return false;
  await store.putNote({ format: FORMAT, ...SINGLE, body: values === undefined ? null : { at, values, id } });
  return true;
}
