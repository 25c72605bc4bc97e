/** An entity's recent commands, for admins and for replay. Losing some in a crash loses no state. */
import type { Reply } from "../../../shared/execute/types.ts";
import type { RandomState } from "../../../shared/random.ts";
import type { Change } from "../../../shared/state/change.ts";
import { startsWith, type Path, type Primitive } from "../../../shared/state/tree.ts";
import type { Json } from "../../../shared/value.ts";
import { escapeKey } from "../support/keys.ts";
import { serverLimits } from "../support/limits.ts";
import { toStored } from "./stored-state.ts";

/** Who or what ran a command. */
export type CommandSource = {
  /** `hook` covers timers and triggers, and `action` is an action's `onDone` or `onFail`. */
  readonly kind: "client" | "server" | "operator" | "message" | "reminder" | "action" | "job" | "hook";
  /** The operator's, reminder's or action's name, the job's id, or the `TYPE:KEY` that sent the message. */
  readonly name?: string | undefined;
};

export interface HistoryEntry {
  readonly name: string;
  readonly playerId: string;
  readonly now: number;
  /** Left out for a client and for server code, which `playerId` tells apart. */
  readonly source?: CommandSource | undefined;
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
/** A command that changed nothing gets less room, or a player could fill their document with refused arguments. */
const IDLE_ENTRY_SIZE = 600;
const MOST_CHANGES = 500;
const MANY_ELEMENTS = 10;
/** Up to this many changes, bytes of arguments, and characters of an earlier text, a command is small. */
const SMALL = 64;

/** Takes a command's changes out of a stored state, in place. It may throw if the command did not lead to that state. */
export function undoStored(state: Json, { undo = [] }: HistoryEntry): Json {
  const root: Record<string, Json> = { state };
  for (const [path, previous] of [...undo].reverse()) {
    const keys = ["state", ...path].map((key) => (typeof key === "string" ? escapeKey(key) : key));
    const last = keys.pop()!;
    const parent = keys.reduce((node, key) => {
      if (Object.hasOwn(node, key)) return node[key] as Record<string, Json>;
      throw new Error(`The state has no "${key}".`);
    }, root);
    if (previous !== null) parent[last] = structuredClone(previous);
    else if (Array.isArray(parent)) parent.length = last as number;
    else delete parent[last];
  }
  return root.state!;
}

type Undo = (readonly [Path, Json])[];

/** Gives an empty array that has been filled with many elements, as by `init`, one record in place of one for each. */
function folded(undo: Undo): Undo {
  const records: Undo = [];
  for (let at = 0; at < undo.length; at++) {
    const array = undo[at]![0].slice(0, -1);
    const adds = ([path, previous]: Undo[number], index: number): boolean =>
      previous === null && path[array.length] === index && startsWith(path, array);
    let added = 0;
    while (at + added < undo.length && adds(undo[at + added]!, added)) added++;
    records.push(added < MANY_ELEMENTS ? undo[at]! : [array, []]);
    if (added >= MANY_ELEMENTS) at += added - 1;
  }
  return records;
}

function toLine(entry: HistoryEntry, changes: readonly Change[]): string {
  const undo = folded(changes.slice(0, MOST_CHANGES).map(({ path, previous }) => [path, toStored(previous)]));
  const line = JSON.stringify(entry.error ? entry : { ...entry, undo });
  if (line.length <= (changes.length > 0 ? ENTRY_SIZE : IDLE_ENTRY_SIZE) && changes.length <= MOST_CHANGES)
    return line;
  return JSON.stringify({ ...entry, args: undefined, record: undefined, cut: true });
}

function isSmall({ previous }: Change): boolean {
  return typeof previous === "string" ? previous.length <= SMALL : typeof previous !== "object";
}

/**
 * A small command, overwritten in place by a later one. Nearly every entry is replaced before anybody
 * reads it, and turning each into text would cost as much as running it.
 */
class Slot {
  name = "";
  playerId = "";
  now = NaN;
  source: CommandSource | undefined;
  args: Json | undefined;
  via: string | undefined;
  hash = 0;
  random: RandomState | undefined;
  /** For each change: the path's length, its keys, and the earlier value. */
  readonly #undo: (Primitive | undefined)[] = [];
  #length = 0;

  fill(
    { name, playerId, now, source, args, via, hash, random }: HistoryEntry,
    changes: readonly Change[],
  ): this {
    this.name = name;
    this.playerId = playerId;
    this.now = now;
    this.source = source;
    this.args = args;
    this.via = via;
    this.hash = hash;
    this.random = random;
    const undo = this.#undo;
    let at = 0;
    for (const { path, previous } of changes) {
      undo[at++] = path.length;
      for (const key of path) undo[at++] = key;
      undo[at++] = previous as Primitive | undefined;
    }
    this.#length = at;
    return this;
  }

  toString(): string {
    const undo: Undo = [];
    for (let at = 0; at < this.#length; at++) {
      const path = this.#undo.slice(at + 1, (at += 1 + (this.#undo[at] as number))) as Path;
      undo.push([path, this.#undo[at] ?? null]);
    }
    return JSON.stringify({ ...this, undo });
  }
}

export class History {
  unsaved = false;
  /** A ring, whose oldest entry is at `#next` once it is full. */
  #ring: (string | Slot)[];
  #next: number;

  constructor(stored: Json | undefined) {
    this.#ring = typeof stored === "string" && stored ? stored.split("\n").slice(-serverLimits.history) : [];
    this.#next = this.#ring.length % serverLimits.history;
  }

  /** `entry` comes without `undo`. `argsBytes` is the size of its arguments, where that is known. */
  add(entry: HistoryEntry, changes: readonly Change[], argsBytes = Infinity): void {
    const old = this.#ring[this.#next];
    const isPlain = !entry.record && !entry.error && argsBytes <= SMALL;
    const added =
      isPlain && changes.length <= SMALL && changes.every(isSmall)
        ? (typeof old === "object" ? old : new Slot()).fill(entry, changes)
        : toLine(entry, changes);
    // A ring that grew by itself would take room for 17 entries at once, and then for 41.
    if (old === undefined) this.#ring = this.#ring.concat(added);
    else this.#ring[this.#next] = added;
    this.#next = (this.#next + 1) % serverLimits.history;
    this.unsaved = true;
  }

  clear(): void {
    this.#ring.length = this.#next = 0;
    this.unsaved = false;
  }

  /** Oldest first. */
  entries(): HistoryEntry[] {
    return this.#lines().map((line) => JSON.parse(line) as HistoryEntry);
  }

  toString(): string {
    return this.#lines().join("\n");
  }

  #lines(): string[] {
    return [...this.#ring.slice(this.#next), ...this.#ring.slice(0, this.#next)].map(String);
  }
}
