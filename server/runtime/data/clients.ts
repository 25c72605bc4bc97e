/** Each client's last command number and unconfirmed answers, which make a resend harmless. */
import { limits } from "../../../shared/limits.ts";
import type { Answer } from "../../../shared/protocol.ts";
import type { Json } from "../../../shared/value.ts";
import { serverLimits } from "../limits.ts";
import { Table, type RowFormat } from "./table.ts";

interface ClientRow {
  readonly seq: number;
  /** No earlier revision holds command `seq`. */
  readonly revision: number;
  /** The answers up to `seq` as JSON text, since results may have any keys. */
  readonly answers: readonly string[];
  readonly size: number;
}

const ROW_SIZE = 100;
const sizeOf = (answers: readonly string[]): number =>
  answers.reduce((sum, answer) => sum + answer.length, ROW_SIZE);

const FORMAT: RowFormat<ClientRow> = {
  field: "clients",
  encode: ({ seq, revision, answers }) => ({ seq, revision, answers: answers.join("\n") }),
  decode(stored: { seq: number; revision: number; answers: string }) {
    const answers = stored.answers ? stored.answers.split("\n") : [];
    return { ...stored, answers, size: sizeOf(answers) };
  },
  size: (row) => row.size,
};

/** A player's id has no slash, so nobody can write to another's row. */
export function clientKey(playerId: string, client: string): string {
  return `${playerId}/${client}`;
}

export class Clients {
  readonly table: Table<ClientRow>;
  /** The highest revision of any row that made room for others. */
  forgotten: number;

  constructor(stored: Json | undefined, forgotten: number) {
    this.table = new Table(FORMAT, stored);
    this.forgotten = forgotten;
  }

  lastSeq(key: string): number | undefined {
    return this.table.rows.get(key)?.seq;
  }

  answerTo(key: string, seq: number): Answer {
    const row = this.table.rows.get(key);
    const kept = row?.answers[row.answers.length - 1 - (row.seq - seq)];
    if (kept) return JSON.parse(kept) as Answer;
    const message = `Command ${seq} has run, and its answer is no longer kept. The state shows its outcome.`;
    return [seq, [], { error: { code: "OUTCOME_UNKNOWN", message } }];
  }

  /** Keeps the answer, and drops those up to `answered`, which the client has. */
  record(key: string, answer: Answer, answered: number, revision: number): void {
    const [seq] = answer;
    const old = this.table.rows.get(key);
    const keep = old?.seq === seq - 1 ? Math.min(seq - answered, limits.inFlight) - 1 : 0;
    const answers = keep > 0 ? old!.answers.slice(-keep) : [];
    answers.push(JSON.stringify(answer));
    let size = sizeOf(answers);
    while (size > serverLimits.keptAnswers) size -= answers.shift()!.length;
    this.table.set(key, { seq, revision, answers, size });
    if (!old || this.table.size > serverLimits.tableSize) this.#makeRoom(key);
  }

  #makeRoom(newest: string): void {
    const { table } = this;
    const player = newest.slice(0, newest.indexOf("/") + 1);
    const others = (): [string, ClientRow][] => [...table.rows].filter(([key]) => key !== newest);
    const own = others().filter(([key]) => key.startsWith(player));
    if (own.length >= serverLimits.clientsPerPlayer) this.#forgetOldest(own);
    while (table.rows.size > serverLimits.clientsPerEntity || table.size > serverLimits.tableSize)
      this.#forgetOldest(others());
  }

  #forgetOldest(rows: [string, ClientRow][]): void {
    const [key, { revision }] = rows.reduce((oldest, row) =>
      row[1].revision < oldest[1].revision ? row : oldest,
    );
    this.table.set(key, undefined);
    this.forgotten = Math.max(this.forgotten, revision);
  }
}
