/** Gathers from the database what has run, and which dead letters there are. */
import type { Trace } from "../core/trace.ts";
import { linesUpTo, type Line, type LineKind } from "../game/book.ts";
import { isLetter, letterIn, stateOf, type StoredLetter } from "../world/documents.ts";
import type { World } from "../world/world.ts";

export interface StoredLine extends Line {
  /** The id of the entity whose book has it. */
  readonly entity: string;
}

export interface Evidence {
  readonly world: World;
  readonly trace: Trace;
  /** The stored lines of each entity, oldest first. */
  readonly books: ReadonlyMap<string, readonly StoredLine[]>;
  /** The dead letters that wait for an operator. */
  readonly waiting: readonly StoredLetter[];
  /** The stored lines of one call. */
  linesOf(id: string, ...kinds: LineKind[]): StoredLine[];
  /** The dead letters of one call that wait or were discarded, by the names of their commands. */
  lettersOf(id: string, ...names: string[]): StoredLetter[];
}

export function groupBy<T>(items: Iterable<T>, keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

export function readEvidence(world: World): Evidence {
  const { documents, letterEnds } = world.database;
  const books = new Map<string, StoredLine[]>();
  const waiting: StoredLetter[] = [];
  for (const [entity, document] of documents) {
    const letter = isLetter(entity) && letterIn(entity, document);
    if (letter) waiting.push(letter);
    if (!isLetter(entity))
      books.set(
        entity,
        linesUpTo(stateOf(document).line).map((line) => ({ ...line, entity })),
      );
  }
  const discarded = letterEnds.filter(({ decision }) => decision === "discard").map(({ letter }) => letter);
  const lines = groupBy([...books.values()].flat(), ({ id }) => id);
  const letters = groupBy([...waiting, ...discarded], ({ call }) => call);
  return {
    world,
    trace: world.sim.trace,
    books,
    waiting,
    linesOf: (id, ...kinds) => (lines.get(id) ?? []).filter(({ kind }) => kinds.includes(kind)),
    lettersOf: (id, ...names) => (letters.get(id) ?? []).filter(({ name }) => names.includes(name)),
  };
}
