/**
 * Every command books a line. To keep the state small, it holds only the number of its latest line, and each line
 * names the one before it. So a stored document says exactly which commands ran on it, and in which order.
 */

export type LineKind =
  /** The first line of a call. */
  | "work"
  | "mood"
  | "trade"
  | "send"
  | "remind"
  | "order"
  | "plan"
  | "delegate"
  /** What follows from one, under the same id. */
  | "take"
  | "receive"
  | "forward"
  | "refund"
  | "shipped"
  | "tick"
  | "chore";

export interface Entry {
  /** The id of the call that this line belongs to. */
  readonly id: string;
  readonly kind: LineKind;
  /** What it adds to the entity's gold. */
  readonly amount: number;
  /** The id of the entity that a message or reminder is for. */
  readonly to?: string | undefined;
  /** The handler's `now`. */
  readonly at?: number | undefined;
  /** A refund's error code, a provider's receipt, or the player whose rights a chore had. */
  readonly detail?: string | undefined;
}

export interface Line extends Entry {
  readonly number: number;
  readonly previous: number;
}

/** The lines of every run of a handler, predictions and lost writes included. An empty book has the number 0. */
const lines: Line[] = [];
const numbers = new Map<string, number>();

/** The same entry after the same line always gets the same number, so handlers that call this stay deterministic. */
export function append(previous: number, entry: Entry): number {
  const text = `${previous} ${JSON.stringify(entry)}`;
  if (!numbers.has(text)) numbers.set(text, lines.push({ ...entry, previous, number: lines.length + 1 }));
  return numbers.get(text)!;
}

/** The lines that lead to `last`, oldest first, without `after` and those before it. */
export function linesUpTo(last: number, after = 0): Line[] {
  const found: Line[] = [];
  for (let line = lines[last - 1]; line && line.number !== after; line = lines[line.previous - 1])
    found.push(line);
  return found.reverse();
}

export function clearBooks(): void {
  lines.length = 0;
  numbers.clear();
}
