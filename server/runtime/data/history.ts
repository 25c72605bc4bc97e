/** An entity's recent commands, for admins and for replay. Losing some in a crash loses no state. */
import type { Effect, Reply } from "../../../shared/execute/types.ts";
import type { RandomState } from "../../../shared/random.ts";
import type { Path } from "../../../shared/state/tree.ts";
import type { Json } from "../../../shared/value.ts";
import { serverLimits } from "../limits.ts";
import { toStored } from "./stored-state.ts";

export interface HistoryEntry {
  readonly name: string;
  readonly playerId: string;
  readonly now: number;
  readonly args?: Json | undefined;
  readonly record?: readonly Reply[] | undefined;
  /** The code, if it failed. */
  readonly error?: string | undefined;
  /** The entity whose command this was, if another's. */
  readonly via?: string | undefined;
  /** The public hash afterwards. It tells whether the entries lead to the stored state. */
  readonly hash: number;
  /** The shared random stream before, if it moved. */
  readonly random?: RandomState | undefined;
  /** Each written path with its earlier stored value, `null` for none. */
  readonly undo?: readonly (readonly [Path, Json])[] | undefined;
  /** Arguments, record and undo were too large to keep. */
  readonly cut?: true;
}

const ENTRY_SIZE = 8000;
const MOST_CHANGES = 500;

export function undoOf({ changes }: Effect): HistoryEntry["undo"] {
  return changes.slice(0, MOST_CHANGES + 1).map(({ path, previous }) => [path, toStored(previous)]);
}

export class History {
  unsaved = false;
  readonly #lines: string[];

  constructor(stored: Json | undefined) {
    this.#lines = typeof stored === "string" && stored ? stored.split("\n") : [];
  }

  add(entry: HistoryEntry): void {
    let line = JSON.stringify(entry);
    if (line.length > ENTRY_SIZE || (entry.undo?.length ?? 0) > MOST_CHANGES) {
      line = JSON.stringify({ ...entry, args: undefined, record: undefined, undo: undefined, cut: true });
    }
    if (this.#lines.push(line) > serverLimits.history) this.#lines.shift();
    this.unsaved = true;
  }

  /** Oldest first. */
  entries(): HistoryEntry[] {
    return this.#lines.map((line) => JSON.parse(line) as HistoryEntry);
  }

  toString(): string {
    return this.#lines.join("\n");
  }
}
