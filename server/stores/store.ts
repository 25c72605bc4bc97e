import type { Address } from "../../shared/define/refs.ts";
import type { Json } from "../../shared/value.ts";

/** The layouts of `EntityDocument` and of `Note`. A change needs a migration from every earlier number. */
export const DOCUMENT_FORMAT = 2;
export const FORMAT = 1;

/**
 * An entity as it is stored. It is plain JSON whose object keys are already safe for every store: never
 * empty, with no dot, NUL or leading `$`. Strings are well-formed UTF-16.
 */
export interface EntityDocument {
  format: number;
  /** Counts the writes. The first one stores 1. */
  revision: number;
  /** The `writer` of the latest write. An operator's edit leaves it as it is. */
  writer: string;
  /** When the entity has work to do though nobody uses it, in epoch milliseconds. */
  wakeAt?: number;
  state: Json;
  /** By slot: where the entity stands in an index, and what a reader gets. Two entities never have the same sort key. */
  sortKeys?: Record<string, string>;
  entries?: Record<string, string>;
  [field: string]: Json | undefined;
}

/** Keys from the document's root. A number is an array index. */
export type DocumentPath = readonly (string | number)[];

/**
 * Changes to one document. No path equals or contains another, and each path's parent exists. Indexes
 * that extend an array come in rising order and leave no gap.
 */
export interface Patch {
  readonly set: readonly (readonly [DocumentPath, Json])[];
  /** Removes object keys, present or not. Never names an array element. */
  readonly unset: readonly DocumentPath[];
  /** Cuts arrays down to a length. */
  readonly truncate: readonly (readonly [DocumentPath, number])[];
}

/**
 * Stores `revision + 1` and `writer` along with its content, if the stored revision is still `revision`.
 * No other write to the entity ever has the same `writer`, so finding it stored proves that this one landed.
 */
export type Write = Address & { readonly revision: number; readonly writer: string } & (
    | { /** The whole first document; `revision` is 0. */ readonly create: EntityDocument }
    | { readonly patch: Patch }
  );

/**
 * - `stored`: the group is durable.
 * - `conflict`: a revision has moved or an entity is gone, so load again. The group will not land from now
 *   on. It may have landed before, but only if another process has since written over all of it.
 * - An `Error`: the store refuses the group, and has stored none of it. The message has the cause. Its code is
 *   `TAKEN` if another entity has a sort key of the group.
 */
export type Outcome = "stored" | "conflict" | Error;

/** The entries of one slot whose sort keys, which are ASCII, lie from `from` on and before `before`. */
export interface IndexRange {
  readonly type: string;
  readonly slot: string;
  readonly from: string;
  readonly before: string;
}

export interface IndexItem {
  readonly key: string | number;
  readonly sort: string;
  readonly entry: string;
}

export interface IndexCount {
  readonly count: number;
  /** The sort key at which the count reached its limit, if it did. */
  readonly last?: string | undefined;
}

/** A record beside the entities: an incident, a ban, an audit entry, the published config. */
export interface Note {
  readonly format: number;
  readonly kind: string;
  /** Unique in its kind. Listings sort by it, so logs start their ids with the time. */
  readonly id: string;
  /** The player it concerns, if any. */
  readonly player?: string;
  /** Any JSON; its keys need not be safe. */
  readonly body: Json;
}

/** A note as it was read, and what is to take its place. Both have the same kind and id. */
export type NoteSwap =
  | { readonly read: Note | undefined; readonly next: Note }
  | { readonly read: Note; readonly next?: undefined };

/** Whether a swap may go ahead, given the note that is stored now. */
export function isUnchanged({ read }: NoteSwap, stored: Note | undefined): boolean {
  return JSON.stringify(read?.body) === JSON.stringify(stored?.body);
}

/** The kind of the notes that say which rules have run. They describe a game's data, and are none themselves. */
export const RULES_NOTE = "rules";

/** The kind of the notes that say which indexes are filled. They too describe the data and are none. */
export const INDEX_NOTE = "index";

/** The kind of the notes that say how far each schedule has come. A store that has only these is still empty. */
export const SCHEDULE_NOTE = "schedule";

/** The kinds of note that hold the config's publications, and a copy of the latest. */
export const CONFIG_NOTES = { history: "publication", latest: "config" } as const;

export interface NoteFilter {
  readonly player?: string;
  /** Only ids that sort before this one. */
  readonly before?: string;
  readonly limit?: number;
}

/** Tells of operators' edits. Both answers are hints, which a load confirms. */
export interface Edits {
  /** For each type that has been edited, a text that changes with each edit. */
  stamps(): Promise<Map<string, string>>;
  /** The stored revisions of those of these entities that exist. */
  revisions(type: string, keys: readonly (string | number)[]): Promise<Map<string | number, number>>;
}

/**
 * Where one game's data lives. Values handed in are not changed by the caller afterwards, and values
 * handed out belong to the caller. Any method may throw while the store is unreachable.
 *
 * `load`, `loadField`, `keys`, `readIndex`, `readEntries`, `getNote` and `listNotes` see every write that was
 * acknowledged before the call, and what they give, "not found" included, is as durable as an acknowledged
 * write. A store that was opened for reading only may lag a moment behind after an election.
 */
export interface Store {
  /** Whether `commit` takes groups of more than one write. */
  readonly transactions: boolean;
  /** Only a store that scripts can write to beside the servers has it. */
  readonly edits?: Edits;

  load(address: Address): Promise<EntityDocument | undefined>;
  /** One top-level field of what `load` would give, without the cost of handing out the rest. */
  loadField(address: Address, field: string): Promise<Json | undefined>;

  /**
   * Makes the writes durable, each group whole or not at all, and gives one outcome per group. No entity
   * is in two groups of calls that overlap.
   *
   * A group that is slow, or has met a failure that may pass, is `unknown`, so that the others need not wait
   * for it. After a throw all are unknown. Such a group may still land: the caller pauses and repeats it
   * unchanged. It counts as `stored` if any one of its writes finds its own `writer` stored.
   */
  commit(groups: readonly (readonly Write[])[]): Promise<(Outcome | "unknown")[]>;

  /**
   * Entities whose `wakeAt` is `now` or earlier, the longest overdue first, or with `reverse` the latest
   * first. This is a hint, which `load` confirms. A type that cannot be read is logged and left out.
   */
  due(now: number, limit: number, reverse?: boolean): Promise<Address[]>;

  /**
   * Keys of one type that start with `prefix`, in order, from the first that sorts behind `after`.
   * Integer keys match the empty prefix only.
   */
  keys(type: string, prefix: string, limit: number, after?: string | number): Promise<(string | number)[]>;

  erase(address: Address): Promise<void>;

  /** Resolves once the type's entries can be read quickly, and, with `uniqueSlot`, equal sort keys in it are refused. */
  prepareIndex?(type: string, uniqueSlot?: string): Promise<void>;
  /** In the order of their sort keys, or from the last one backwards. */
  readIndex(range: IndexRange, limit: number, reverse?: boolean): Promise<IndexItem[]>;
  /** The entries of those of these entities that have one, in any order. */
  readEntries(type: string, slot: string, keys: readonly (string | number)[]): Promise<IndexItem[]>;
  /** Counts up to `limit`, which is 1 or more. It may count a write that is not durable yet. */
  countIndex(range: IndexRange, limit: number): Promise<IndexCount>;

  /** Adds the note, or replaces the one of the same kind and id. */
  putNote(note: Note): Promise<void>;
  /** Adds the note unless one of the same kind and id is there. A store that servers share must have it. */
  addNote?(note: Note): Promise<void>;
  /**
   * Stores `next`, or removes the note if there is no `next`, provided that the stored note still has the body of
   * `read`, or is still missing if there is no `read`. False if it is not so. After a throw it may yet land.
   */
  swapNote(swap: NoteSwap): Promise<boolean>;
  getNote(kind: string, id: string): Promise<Note | undefined>;
  /** Highest id first. */
  listNotes(kind: string, filter?: NoteFilter): Promise<Note[]>;
  deleteNotes(kind: string, filter: Omit<NoteFilter, "limit"> & { readonly id?: string }): Promise<void>;

  /** Every entity and note, streamed, for export. With `snapshot: false`, each may be from its own moment. */
  dump(options?: { readonly snapshot?: boolean }): AsyncIterable<DumpItem>;
  /** Stores dumped items as they are, over whatever has the same address. */
  restore(items: readonly DumpItem[]): Promise<void>;

  /** Resolves if the store answers. */
  ping(): Promise<void>;
  close(): Promise<void>;
}

export type DumpItem = (Address & { readonly document: EntityDocument }) | { readonly note: Note };
