/**
 * A job's lists of entities, such as its failures. A list is a chain of notes that never change, each naming the
 * next. A note is part of a list only once the job's record leads to it, so a list and its count always agree.
 */
import type { Key } from "../../../shared/define/refs.ts";
import { MetaroomError, type ErrorData } from "../../../shared/errors.ts";
import { randomId } from "../../../shared/ids.ts";
import type { Json } from "../../../shared/value.ts";
import { FORMAT, type Store } from "../../stores/store.ts";

/** The kind of note. Its `player` is the job's `run`. */
const JOB_LIST = "job-list";

export interface Target {
  readonly key: Key;
  /** What the command is told of the entity's place in an index. */
  readonly standing?: { readonly rank?: number; readonly value?: Json };
  /** Why it was given up. */
  readonly error?: ErrorData;
}

/** A note of a list, and how many of its entities have been read. */
export type Place = readonly [link: string, offset: number];

interface Link {
  readonly targets: readonly Target[];
  readonly next?: string;
}

export class JobLists {
  readonly #store: Pick<Store, "getNote" | "putNote" | "deleteNotes">;

  constructor(store: Pick<Store, "getNote" | "putNote" | "deleteNotes">) {
    this.#store = store;
  }

  /** Gives the list that has `targets` and then those of `list`. An empty list is `undefined`. */
  async prepend(run: string, targets: readonly Target[], list?: string): Promise<string | undefined> {
    if (targets.length === 0) return list;
    const link = randomId(2);
    const body = { targets, ...(list && { next: list }) } as unknown as Json;
    await this.#store.putNote({
      format: FORMAT,
      kind: JOB_LIST,
      id: `${run}.${link}`,
      player: `@${run}`,
      body,
    });
    return link;
  }

  /** Up to `limit` entities from `place` on, and the place of the next if there is one. */
  async read(run: string, from: Place, limit: number): Promise<{ targets: Target[]; next?: Place }> {
    const targets: Target[] = [];
    let place: Place | undefined = from;
    while (place && targets.length < limit) {
      const id: string = place[0];
      const offset: number = place[1];
      const note = await this.#store.getNote(JOB_LIST, `${run}.${id}`);
      if (!note) throw new MetaroomError("NOT_FOUND", "The job has no such list of entities.");
      const link = note.body as unknown as Link;
      const end: number = offset + limit - targets.length;
      targets.push(...link.targets.slice(offset, end));
      place = end < link.targets.length ? [id, end] : link.next === undefined ? undefined : [link.next, 0];
    }
    return { targets, next: place };
  }

  removeAll(run: string): Promise<void> {
    return this.#store.deleteNotes(JOB_LIST, { player: `@${run}` });
  }
}
