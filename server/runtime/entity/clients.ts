/** Each client's last command number and unconfirmed answers, which make a resend harmless. */
import { limits } from "../../../shared/limits.ts";
import { NONE } from "../../../shared/lists.ts";
import type { Answer } from "../../../shared/protocol.ts";
import type { Json } from "../../../shared/value.ts";
import { serverLimits } from "../support/limits.ts";
import { ClientIndex } from "./client-index.ts";
import { escapeKey } from "../support/keys.ts";
import { Table, type RowFormat } from "./table.ts";

/** Stored as the JSON text of `[seq, revision, answers]`, since results may have any keys. */
interface ClientRow {
  readonly seq: number;
  /** No earlier revision holds command `seq`. */
  readonly revision: number;
  readonly text: string;
  /** No less than the bytes of `text` in UTF-8. */
  readonly bytes: number;
  /** When its last command ran. It is not stored, so a row that was loaded has none. */
  readonly usedAt: number | undefined;
}

/** A row with the commands that have run since the last write. */
interface OpenRow {
  readonly key: string;
  seq: number;
  revision: number;
  usedAt: number;
  answers: Answer[];
}

type StoredRow = [seq: number, revision: number, answers: Answer[]];

/** What BSON adds to a row's key and text. */
const ROW_BYTES = 7;
/** Rows that have rested are looked for this often at most, since their going is announced to every subscriber. */
const EXPIRY_EVERY_MS = 600_000;

const parse = (text: string): StoredRow => JSON.parse(text) as StoredRow;

function rowOf(seq: number, revision: number, text: string, usedAt?: number): ClientRow {
  return { seq, revision, text, bytes: text.length * (/[\u0080-\uffff]/.test(text) ? 3 : 1), usedAt };
}

const FORMAT: RowFormat<ClientRow> = {
  field: "clients",
  encode: (row) => row.text,
  decode(text: string) {
    const [seq, revision] = parse(text);
    return rowOf(seq, revision, text);
  },
  size: (row) => ROW_BYTES + row.bytes,
};

/** A player's id has no slash, so nobody can write to another's row. */
export function clientKey(playerId: string, client: string): string {
  return `${playerId}/${client}`;
}

export class Clients {
  readonly table: Table<ClientRow>;
  /** The highest revision of any row that has gone, except those that made room for the same player's. */
  forgotten: number;
  readonly #loadedAt: number;
  /** Most writes hold the commands of one client, so the first open row needs no map. */
  #firstOpen: OpenRow | undefined;
  #moreOpen: Map<string, OpenRow> | undefined;
  /** Made when it is first needed, which for most entities is never. */
  #index: ClientIndex | undefined;
  #keyBytes = 0;
  #nextExpiryAt = 0;
  #hasExpired = false;

  constructor(stored: Json | undefined, forgotten: number, now: number) {
    this.table = new Table(FORMAT, stored);
    this.forgotten = forgotten;
    this.#loadedAt = now;
    for (const key of this.table.rows.keys()) this.#keyBytes += escapeKey(key).length;
  }

  lastSeq(key: string): number | undefined {
    return (this.#openRow(key) ?? this.table.rows.get(key))?.seq;
  }

  /** Whether a client that has no row may have had one, for a command that ran after the revision `since`. */
  mayHaveForgotten(key: string, since: number): boolean {
    if (this.forgotten > since) return true;
    if (this.table.rows.size < serverLimits.clientsPerPlayer) return false;
    // A row that made room for the same player's left that player with a full set, all of them newer.
    // If one of those has gone since, `forgotten` covers both.
    const own = this.#indexed().ofSamePlayer(key);
    return own.length >= serverLimits.clientsPerPlayer && this.#row(own[0]!).revision > since;
  }

  answerTo(key: string, seq: number): Answer {
    const kept = (this.#openRow(key)?.answers ?? this.#storedAnswers(key)).find(
      (answer) => answer[0] === seq,
    );
    if (kept) return kept;
    const message = `The answer to command ${seq} is no longer kept, and the command is not run again. The state shows its outcome.`;
    return [seq, [], { error: { code: "OUTCOME_UNKNOWN", message } }];
  }

  /** Keeps the answer, and drops those up to `answered`, which the client has. */
  record(key: string, answer: Answer, answered: number, revision: number, now: number): void {
    const seq = answer[0];
    let row = this.#openRow(key);
    if (row) {
      row.seq = seq;
      row.revision = revision;
      row.answers.push(answer);
    } else {
      const answers = answered < seq - 1 ? [...this.#storedAnswers(key), answer] : [answer];
      row = { key, seq, revision, usedAt: now, answers };
      if (this.#firstOpen) (this.#moreOpen ??= new Map()).set(key, row);
      else this.#firstOpen = row;
    }
    const { answers } = row;
    const oldest = Math.max(answered, seq - limits.inFlight) + 1;
    while (answers.length > 1 && answers[0]![0] < oldest) answers.shift();
  }

  /** Puts the commands since the last call into the table. Call it before the table is read or written. */
  close(): void {
    if (!this.#firstOpen) return;
    let last = this.#firstOpen;
    this.#closeRow(last);
    for (last of this.#moreOpen?.values() ?? NONE) this.#closeRow(last);
    this.#firstOpen = this.#moreOpen = undefined;
    this.#expire(last.usedAt);
    this.#fit();
  }

  /** Whether rows have expired since the last call. */
  takeExpired(): boolean {
    const hasExpired = this.#hasExpired;
    this.#hasExpired = false;
    return hasExpired;
  }

  #row(key: string): ClientRow {
    return this.table.rows.get(key)!;
  }

  #openRow(key: string): OpenRow | undefined {
    return this.#firstOpen?.key === key ? this.#firstOpen : this.#moreOpen?.get(key);
  }

  #closeRow({ key, seq, revision, answers, usedAt }: OpenRow): void {
    let text = JSON.stringify([seq, revision, answers]);
    while (text.length > serverLimits.keptAnswers) {
      answers.splice(0, Math.ceil(answers.length / 2));
      text = JSON.stringify([seq, revision, answers]);
    }
    if (!this.table.rows.has(key)) this.#admit(key);
    this.table.set(key, rowOf(seq, revision, text, usedAt));
    this.#index?.use(key);
  }

  #storedAnswers(key: string): Answer[] {
    const row = this.table.rows.get(key);
    return row ? parse(row.text)[2] : [];
  }

  #indexed(): ClientIndex {
    if (this.#index) return this.#index;
    const index = new ClientIndex();
    for (const [key] of [...this.table.rows].sort(([, a], [, b]) => a.revision - b.revision)) index.use(key);
    return (this.#index = index);
  }

  /** Counts a new row. If its player has a full set, the oldest of that makes room. */
  #admit(key: string): void {
    this.#keyBytes += escapeKey(key).length;
    if (this.table.rows.size < serverLimits.clientsPerPlayer) return;
    const own = this.#indexed().ofSamePlayer(key);
    if (own.length >= serverLimits.clientsPerPlayer) this.#remove(own[0]!);
  }

  /** Lets a crowd that has gone home leave the table. */
  #expire(now: number): void {
    const { kept, afterMs } = serverLimits.restingClients;
    while (this.table.rows.size > kept && now >= this.#nextExpiryAt) {
      const oldest = this.#indexed().oldest!;
      if (now - (this.#row(oldest).usedAt ?? this.#loadedAt) < afterMs) break;
      this.#forget(oldest);
      this.#hasExpired = true;
    }
    if (this.#hasExpired) this.#nextExpiryAt = now + EXPIRY_EVERY_MS;
  }

  /** Old answers go before any row does: most have arrived long ago, while a lost row casts doubt on other clients. */
  #fit(): void {
    const { table } = this;
    while (table.rows.size > serverLimits.clientsPerEntity) this.#forget(this.#indexed().oldest!);
    while (table.size + this.#keyBytes > serverLimits.clientBytes) {
      const index = this.#indexed();
      const key = index.oldestWithAnswers;
      if (key === undefined) {
        this.#forget(index.oldest!);
        continue;
      }
      const { seq, revision, usedAt, text } = this.#row(key);
      const bare = JSON.stringify([seq, revision, []]);
      if (bare !== text) table.set(key, rowOf(seq, revision, bare, usedAt));
      index.dropAnswers(key);
    }
  }

  #forget(key: string): void {
    this.forgotten = Math.max(this.forgotten, this.#row(key).revision);
    this.#remove(key);
  }

  #remove(key: string): void {
    this.#keyBytes -= escapeKey(key).length;
    this.table.set(key, undefined);
    this.#index!.delete(key);
  }
}
