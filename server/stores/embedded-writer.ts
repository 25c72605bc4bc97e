import type { Address } from "../../shared/define/refs.ts";
import { AddressMap } from "./addresses.ts";
import { Batches } from "./embedded-batches.ts";
import { Entry } from "./embedded-entry.ts";
import { IndexWriter } from "./embedded-indexes.ts";
import { Journal } from "./embedded-journal.ts";
import { entityKey, wakeKey } from "./embedded-keys.ts";
import { type JournalItem, readDocument, replay, type Tables } from "./embedded-tables.ts";
import { clashFinder, itemOf, itemsOf, touchesEntries } from "./index-entries.ts";
import { applyPatch, copyJson, firstDocument, judge, refusal } from "./patch.ts";
import type { EntityDocument, IndexItem, Outcome, Write } from "./store.ts";

/** The most documents, and characters of them, that wait in memory for their checkpoint. */
const MAX_WAITING = 16_384;
const MAX_WAITING_SIZE = 64_000_000;
/** The journal may grow to this multiple of the waiting documents, so that patches pay for checkpoints. */
const JOURNAL_FACTOR = 4;
const MIN_JOURNAL_SIZE = 8_000_000;
/** A document waits this long, and a millisecond more for each of its characters. */
const WAIT_MS = 5000;
const SWEEP_MS = 200;
/** Up to this many characters, a document that has had just one patch waits as text. */
const RESTING_SIZE = 16_000;
/** Work per step, so that no step holds up the event loop. */
const STEP = { documents: 500, size: 1_000_000 };
/** Characters by which a sweep shortens a busy journal. */
const BUSY_CUT = 20_000;
/** LMDB takes keys of 1,978 bytes. */
const MAX_ADDRESS_LENGTH = 600;

/** When a document first got ahead of its record. */
interface Mark {
  readonly position: number;
  readonly journalSize: number;
  readonly time: number;
}

/**
 * Writes entities. The patches of a commit go to disk as one journal entry and onto documents kept in
 * memory. A checkpoint later writes such a document whole and forgets it, and the journal is cut up to
 * the oldest patch that is still needed.
 */
export class EntityWriter {
  readonly #tables: Tables;
  readonly #batches: Batches;
  readonly #timer: NodeJS.Timeout;
  #entries = new AddressMap<Entry>();
  /** Oldest first. */
  #waiting = new Map<Entry, Mark>();
  #waitingSize = 0;
  #journal!: Journal;
  #indexes!: IndexWriter;
  #isBusy = false;
  #mustRecover = true;

  constructor(tables: Tables) {
    this.#tables = tables;
    this.#batches = new Batches(tables, () => (this.#mustRecover = true));
    this.#recover();
    // A failure here comes back to whoever writes next.
    this.#timer = setInterval(() => void this.#sweep().catch(() => {}), SWEEP_MS).unref();
  }

  /** Gives a copy of the part of a document that `pick` chooses. */
  async load<Part>(address: Address, pick: (document: EntityDocument | undefined) => Part): Promise<Part> {
    this.#recover();
    const entry = this.#entries.get(address);
    if (!entry)
      return pick(fits(address) ? readDocument(this.#tables.entities.get(entityKey(address))) : undefined);
    const part = copyJson(pick(entry.document));
    await this.#batches.flush();
    return part;
  }

  async readEntries(type: string, slot: string, keys: readonly Address["key"][]): Promise<IndexItem[]> {
    this.#recover();
    const items = keys.flatMap((key) => {
      const address = { type, key };
      const entry = this.#entries.get(address);
      const document = entry ? entry.document : readDocument(this.#tables.entities.get(entityKey(address)));
      return itemOf(key, document, slot) ?? [];
    });
    await this.#batches.flush();
    return items;
  }

  async commit(groups: readonly (readonly Write[])[]): Promise<Outcome[]> {
    this.#recover();
    const items: JournalItem[] = [];
    const mark = this.#mark(this.#journal.position);
    const read: Entry[] = [];
    const find = (address: Address): EntityDocument | undefined => {
      const entry = this.#entries.get(address) ?? read[read.push(this.#read(address)) - 1]!;
      return entry.document;
    };
    // Judging comes first since it reads the disk, and a throw must not leave a patch applied but unjournaled.
    const findClash = clashFinder((type, slot, sort) => this.#indexes.holderOf(type, slot, sort));
    let verdicts: (Outcome | undefined)[];
    try {
      verdicts = groups.map((group) => refuseAddress(group) ?? judge(group, find) ?? findClash(group));
      groups.forEach((group, index) => {
        if (!verdicts[index]) for (const write of group) this.#apply(write, items, mark);
      });
    } finally {
      for (const entry of read) {
        if (this.#waiting.has(entry) && entry.size <= RESTING_SIZE) entry.rest();
        this.#release(entry);
      }
    }
    if (items.length > 0) {
      const text = JSON.stringify(items);
      this.#journal.append(this.#batches.next, text);
      this.#keepWithinLimits(items.length);
      this.#cutJournal(text.length);
      this.#isBusy = true;
    }
    await this.#batches.flush();
    return verdicts.map((verdict) => verdict ?? "stored");
  }

  /** Stores whole documents, and erases those that are left out. */
  async replace(items: readonly (Address & { document?: EntityDocument })[]): Promise<void> {
    this.#recover();
    const refused = refuseAddress(items);
    if (refused) throw refused;
    for (const item of items) this.#replace(this.#entries.get(item) ?? this.#read(item), item.document);
    await this.#batches.flush();
  }

  /** Leaves an empty journal, so that the next start has nothing to replay. */
  async close(): Promise<void> {
    clearInterval(this.#timer);
    do await this.#sweep(Infinity);
    while (!this.#journal.isEmpty && !this.#mustRecover);
  }

  /** Takes the disk's word, at the start and after a failed write. */
  #recover(): void {
    if (!this.#mustRecover) return;
    this.#journal = new Journal(this.#tables);
    this.#indexes = new IndexWriter(this.#tables.indexes!);
    this.#entries = new AddressMap();
    this.#waiting = new Map();
    this.#waitingSize = 0;
    for (const [address, { document, size, since }] of [...replay(this.#tables)].sort(
      (a, b) => a[1].since - b[1].since,
    )) {
      const entry = new Entry(address, document, size);
      this.#entries.set(address, entry);
      this.#wait(entry, { ...this.#mark(since), time: -Infinity });
    }
    this.#mustRecover = false;
  }

  #mark(position: number): Mark {
    return { position, journalSize: this.#journal.appended, time: performance.now() };
  }

  #read(address: Address): Entry {
    const text = this.#tables.entities.get(entityKey(address));
    const entry = new Entry(address, readDocument(text), text?.length ?? 0);
    this.#entries.set(entry, entry);
    return entry;
  }

  #release(entry: Entry): void {
    if (entry.landing === 0 && !this.#waiting.has(entry)) this.#entries.delete(entry);
  }

  #wait(entry: Entry, mark: Mark): void {
    if (this.#waiting.has(entry)) return;
    this.#waiting.set(entry, mark);
    this.#waitingSize += entry.size;
  }

  #apply(write: Write, items: JournalItem[], mark: Mark): void {
    const entry = this.#entries.get(write)!;
    if ("create" in write) return this.#replace(entry, firstDocument(write));
    const { type, key, writer, patch } = write;
    const document = entry.document!;
    const { wakeAt } = document;
    const listed = touchesEntries(write) && itemsOf(key, document);
    applyPatch(document, patch, writer);
    if (listed) this.#indexes.update(this.#batches.next, type, listed, itemsOf(key, document));
    this.#moveWake(entry, wakeAt, document.wakeAt);
    this.#wait(entry, mark);
    entry.used = mark.time;
    items.push([type, key, writer, patch.set, patch.unset, patch.truncate]);
  }

  #replace(entry: Entry, document: EntityDocument | undefined): void {
    this.#moveWake(entry, entry.document?.wakeAt, document?.wakeAt);
    const { type, key } = entry;
    this.#indexes.update(this.#batches.next, type, itemsOf(key, entry.document), itemsOf(key, document));
    entry.document = copyJson(document);
    this.#checkpoint(entry);
  }

  #moveWake(address: Address, from: unknown, to: unknown): void {
    if (from === to) return;
    if (typeof from === "number") this.#batches.next.remove(this.#tables.wake, wakeKey(from, address));
    if (typeof to === "number") this.#batches.next.put(this.#tables.wake, wakeKey(to, address), "");
  }

  #checkpoint(entry: Entry): void {
    const batch = this.#batches.next;
    if (this.#waiting.delete(entry)) this.#waitingSize -= entry.size;
    const document = entry.text;
    const text = document && `[${this.#journal.position},${document}]`;
    batch.changes.push([this.#tables.entities, entityKey(entry), text]);
    entry.size = text?.length ?? 0;
    entry.landing++;
    batch.afterwards.push(() => {
      entry.landing--;
      this.#release(entry);
    });
  }

  #keepWithinLimits(patches: number): void {
    const allowed = Math.max(MIN_JOURNAL_SIZE, JOURNAL_FACTOR * this.#waitingSize);
    const now = this.#mark(this.#journal.position);
    let size = 0;
    let count = 0;
    for (const [entry, mark] of this.#waiting) {
      const isFull = this.#waiting.size > MAX_WAITING || this.#waitingSize > MAX_WAITING_SIZE;
      const hasTime = size < STEP.size && count < STEP.documents + patches;
      if (!isFull && !(hasTime && this.#journal.appended - mark.journalSize > allowed)) break;
      this.#checkpoint(entry);
      // One that is in use stays, or its next patch would have to parse it again.
      if (!isFull && now.time - entry.used < SWEEP_MS) this.#wait(entry, now);
      size += entry.size;
      count++;
    }
  }

  async #sweep(now = performance.now()): Promise<void> {
    // Recovery waits for a caller, or a full disk would mean a replay every moment.
    if (this.#mustRecover) return;
    let size = 0;
    let count = 0;
    for (const [entry, { time }] of this.#waiting) {
      if (now - time < WAIT_MS) break;
      if (now - time < WAIT_MS + entry.size) continue;
      this.#checkpoint(entry);
      if ((size += entry.size) >= STEP.size || ++count >= STEP.documents) break;
    }
    this.#cutJournal(this.#isBusy ? BUSY_CUT : Infinity);
    this.#isBusy = false;
    await this.#batches.flush();
  }

  #cutJournal(size: number): void {
    const [oldest] = this.#waiting.values();
    this.#journal.cut(this.#batches.next, oldest?.position ?? this.#journal.position, size);
  }
}

function fits({ type, key }: Address): boolean {
  return typeof key === "number" || type.length + key.length <= MAX_ADDRESS_LENGTH;
}

function refuseAddress(addresses: readonly Address[]): Error | undefined {
  const long = addresses.find((address) => !fits(address));
  return long && refusal(long, `type and key may have ${MAX_ADDRESS_LENGTH} characters together.`);
}
