/** An entity's entries in its indexes. They are two tables of its document, and so are stored with its state. */
import type { MetaroomError } from "../../../shared/errors.ts";
import type { Participant } from "../../../shared/execute/types.ts";
import { idOf } from "../../../shared/define/refs.ts";
import type { Change } from "../../../shared/state/change.ts";
import type { Json } from "../../../shared/value.ts";
import type { EntityDocument } from "../../stores/store.ts";
import { indexesOf, indexLimits, type DeclaredIndex } from "../support/index-declarations.ts";
import { listingOf, type Listing } from "../indexes/listing.ts";
import type { Move } from "../indexes/ranks.ts";
import { encodeArrival } from "../support/sort-keys.ts";
import type { Guard } from "../support/guard.ts";
import { escapeKey, unescapeKey } from "../support/keys.ts";
import type { OpenPatch } from "./patch.ts";
import { Table, type RowFormat } from "./table.ts";

const texts = (field: string): RowFormat<string> => ({
  field,
  encode: String,
  decode: String,
  size: () => 0,
});
const [SORT_KEYS, ENTRIES] = [texts("sortKeys"), texts("entries")];

/** Starts the entry of an entity that is not listed, since another held its unique value first. The value follows. */
const DUPLICATE = "duplicate ";

/** A listing that differs from the entity's entry. */
export interface Relisting extends Listing {
  readonly index: DeclaredIndex;
  /** The index is unique and the value is new to this entity, so it must be free. */
  readonly isClaim: boolean;
}

/** A slot's new sort key and entry, each `null` for none. */
export type EntryWrite = readonly [slot: string, sort: string | null, entry: string | null];

export class IndexEntries {
  readonly #owner: Participant;
  readonly #sortKeys: Table<string>;
  readonly #entries: Table<string>;
  /** Until `review` has run, the entries may be those of other rules, and nothing tells which fields they follow. */
  #isReviewed = false;
  /** The indexes whose functions failed on the stored state. A command is not blamed for them. */
  #broken: DeclaredIndex[] | undefined;
  #untaken: Move[] | undefined;
  #moves: readonly Move[] | undefined;
  /** No later than when the latest write was sent, by `performance.now()`. */
  movedAt = 0;

  constructor(owner: Participant, { sortKeys, entries }: Partial<EntityDocument>) {
    this.#owner = owner;
    this.#sortKeys = new Table(SORT_KEYS, sortKeys);
    this.#entries = new Table(ENTRIES, entries);
  }

  get isDirty(): boolean {
    return this.#untaken !== undefined;
  }

  /** What changes that are on the replica already do to the entries. Throws at a fault of an index's functions. */
  plan(changes: readonly Change[], guard: Guard): Relisting[] {
    const found: Relisting[] = [];
    for (const index of indexesOf(this.#owner.entity)) {
      try {
        const relisting = this.#isTouched(index, changes) && this.#compare(index, guard, false);
        if (relisting) found.push(relisting);
      } catch (error) {
        if (!this.#broken?.includes(index)) throw error;
      }
    }
    return found;
  }

  /** Compares every entry with the state, as after loading. An index that fails keeps the entry that it has. */
  review(guard: Guard, onFault: (index: DeclaredIndex, error: MetaroomError) => void): Relisting[] {
    this.#isReviewed = true;
    return indexesOf(this.#owner.entity).flatMap((index) => {
      try {
        return this.#compare(index, guard, true) ?? [];
      } catch (error) {
        (this.#broken ??= []).push(index);
        onFault(index, error as MetaroomError);
        return [];
      }
    });
  }

  /** An entity that keeps its value keeps its place among equals. */
  adopt({ index, slot, place, entry }: Relisting, now: number): void {
    this.#broken = this.#broken?.filter((other) => other !== index);
    if (place === undefined) return this.write([slot, null, null]);
    const sort = this.#sortAt(slot);
    const arrival = (): string => (index.options.unique ? "" : encodeArrival(now, this.#owner.key));
    this.write([slot, sort?.startsWith(place) ? sort : place + arrival(), entry!]);
    if (sort === undefined && index.options.season) this.#dropOldSeasons(index, slot);
  }

  /** Leaves the entity out of a unique index. Its commands go on for as long as they leave that value alone. */
  setAside(relisting: Relisting): void {
    if (!this.isSetAside(relisting)) this.write([relisting.slot, null, DUPLICATE + relisting.place]);
  }

  isSetAside({ slot, place }: Listing): boolean {
    return this.#entryAt(slot) === DUPLICATE + place;
  }

  write([slot, sort, entry]: EntryWrite): void {
    const from = this.#sortAt(slot);
    if (from !== sort) this.#sortKeys.set(unescapeKey(slot), sort ?? undefined);
    this.#entries.set(unescapeKey(slot), entry ?? undefined);
    (this.#untaken ??= []).push({ type: this.#owner.entity.name, slot, from, to: sort ?? undefined });
  }

  /** What the next write will store, for the owner of a borrowed entity. */
  unwritten(): EntryWrite[] {
    return (this.#untaken ?? []).map(({ slot }) => [
      slot,
      this.#sortAt(slot) ?? null,
      this.#entryAt(slot) ?? null,
    ]);
  }

  whole(): Record<string, Json> {
    return { ...this.#sortKeys.whole(), ...this.#entries.whole() };
  }

  drainInto(patch: OpenPatch): void {
    if (!this.#untaken) return;
    this.#sortKeys.drainInto(patch);
    this.#entries.drainInto(patch);
    this.movedAt = performance.now();
    this.#moves = this.#untaken.filter(({ from, to }) => from !== to);
    this.#untaken = undefined;
  }

  /** What the write that has just been stored did to the indexes. */
  takeMoves(): readonly Move[] | undefined {
    const moves = this.#moves;
    this.#moves = undefined;
    return moves;
  }

  #isTouched({ reads }: DeclaredIndex, changes: readonly Change[]): boolean {
    for (const { path } of changes) if (!this.#isReviewed || !path[0] || reads.has(path[0])) return true;
    return false;
  }

  #sortAt(slot: string): string | undefined {
    return this.#sortKeys.rows.get(unescapeKey(slot));
  }

  #entryAt(slot: string): string | undefined {
    return this.#entries.rows.get(unescapeKey(slot));
  }

  #compare(index: DeclaredIndex, guard: Guard, retriesDuplicate: boolean): Relisting | undefined {
    const owner = this.#owner;
    const id = idOf({ type: index.type, key: owner.key });
    const listing = guard(id, `@index.${index.name}`, undefined, () => listingOf(index, owner));
    if (!listing) return undefined;
    const { slot, place } = listing;
    const entry = this.#entryAt(slot);
    const hasMoved = place !== undefined && !this.#sortAt(slot)?.startsWith(place);
    if (this.isSetAside(listing) ? !retriesDuplicate : entry === listing.entry && !hasMoved) return undefined;
    return { ...listing, index, isClaim: hasMoved && index.options.unique === true };
  }

  /** The tables keep their rows in the order in which they were added. */
  #dropOldSeasons({ slot, options }: DeclaredIndex, current: string): void {
    const seasons = Array.from(this.#entries.rows.keys(), escapeKey).filter(
      (other) => other.startsWith(slot) && other !== current,
    );
    const excess = seasons.length + 1 - (options.keepSeasons ?? indexLimits.seasons);
    for (const old of seasons.slice(0, Math.max(0, excess))) this.write([old, null, null]);
  }
}
