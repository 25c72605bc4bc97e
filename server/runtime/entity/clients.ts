/** Each client's last command number and unconfirmed answers, which make a resend harmless. */
import { limits } from "../../../shared/limits.ts";
import type { Answer } from "../../../shared/protocol.ts";
import type { Json } from "../../../shared/value.ts";
import { serverLimits } from "../support/limits.ts";
import { Table, type RowFormat } from "./table.ts";

/** Stored as the JSON text of `[seq, revision, answers]`, since results may have any keys. */
interface ClientRow {
  readonly seq: number;
  /** No earlier revision holds command `seq`. */
  readonly revision: number;
  readonly text: string;
}

/** A row with the commands that have run since the last write. */
interface OpenRow {
  readonly key: string;
  seq: number;
  revision: number;
  answers: Answer[];
}

type StoredRow = [seq: number, revision: number, answers: Answer[]];

const ROW_SIZE = 100;
const parse = (text: string): StoredRow => JSON.parse(text) as StoredRow;

const FORMAT: RowFormat<ClientRow> = {
  field: "clients",
  encode: (row) => row.text,
  decode(text: string) {
    const [seq, revision] = parse(text);
    return { seq, revision, text };
  },
  size: (row) => ROW_SIZE + row.text.length,
};

/** A player's id has no slash, so nobody can write to another's row. */
export function clientKey(playerId: string, client: string): string {
  return `${playerId}/${client}`;
}

export class Clients {
  readonly table: Table<ClientRow>;
  /** The highest revision of any row that made room for others. */
  forgotten: number;
  #open: OpenRow[] = [];

  constructor(stored: Json | undefined, forgotten: number) {
    this.table = new Table(FORMAT, stored);
    this.forgotten = forgotten;
  }

  lastSeq(key: string): number | undefined {
    return (this.#findOpen(key) ?? this.table.rows.get(key))?.seq;
  }

  answerTo(key: string, seq: number): Answer {
    const kept = (this.#findOpen(key)?.answers ?? this.#storedAnswers(key)).find(
      (answer) => answer[0] === seq,
    );
    if (kept) return kept;
    const message = `Command ${seq} has run, and its answer is no longer kept. The state shows its outcome.`;
    return [seq, [], { error: { code: "OUTCOME_UNKNOWN", message } }];
  }

  /** Keeps the answer, and drops those up to `answered`, which the client has. */
  record(key: string, answer: Answer, answered: number, revision: number): void {
    const seq = answer[0];
    let row = this.#findOpen(key);
    if (!row)
      this.#open.push(
        (row = { key, seq, revision, answers: answered < seq - 1 ? this.#storedAnswers(key) : [] }),
      );
    row.seq = seq;
    row.revision = revision;
    const { answers } = row;
    const oldest = Math.max(answered, seq - limits.inFlight) + 1;
    while (answers.length > 0 && answers[0]![0] < oldest) answers.shift();
    answers.push(answer);
  }

  /** Puts the commands since the last call into the table. Call it before the table is read or written. */
  close(): void {
    if (this.#open.length === 0) return;
    const { table } = this;
    for (const { key, seq, revision, answers } of this.#open) {
      let text = JSON.stringify([seq, revision, answers]);
      while (text.length > serverLimits.keptAnswers) {
        answers.splice(0, Math.ceil(answers.length / 2));
        text = JSON.stringify([seq, revision, answers]);
      }
      const isNew = !table.rows.has(key);
      table.set(key, { seq, revision, text });
      if (isNew || table.size > serverLimits.tableSize) this.#makeRoom(key);
    }
    this.#open = [];
  }

  #findOpen(key: string): OpenRow | undefined {
    for (const row of this.#open) if (row.key === key) return row;
    return undefined;
  }

  #storedAnswers(key: string): Answer[] {
    const row = this.table.rows.get(key);
    return row ? parse(row.text)[2] : [];
  }

  #makeRoom(newest: string): void {
    const { table } = this;
    const player = newest.slice(0, newest.indexOf("/") + 1);
    const others = (): string[] => [...table.rows.keys()].filter((key) => key !== newest);
    const own = others().filter((key) => key.startsWith(player));
    if (own.length >= serverLimits.clientsPerPlayer) this.#forgetOldest(own);
    while (table.rows.size > serverLimits.clientsPerEntity || table.size > serverLimits.tableSize)
      this.#forgetOldest(others());
  }

  #forgetOldest(keys: readonly string[]): void {
    const revisionOf = (key: string): number => this.table.rows.get(key)!.revision;
    const oldest = keys.reduce((found, key) => (revisionOf(key) < revisionOf(found) ? key : found));
    this.forgotten = Math.max(this.forgotten, revisionOf(oldest));
    this.table.set(oldest, undefined);
  }
}
