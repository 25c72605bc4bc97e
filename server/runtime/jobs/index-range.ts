/**
 * Copies a range of an index for a job, with each entity once and each rank once.
 *
 * Paging through the index would miss an entity that moves from the part ahead into the part behind. So a range is
 * taken from the index only if it fits one page. Otherwise every entity's entry is read, in the order of the keys,
 * which never changes, and the entries are sorted here.
 */
import { sleep, type Clock } from "../../../shared/clock.ts";
import type { Game } from "../../../shared/define/game.ts";
import type { JobRange } from "../../../shared/define/jobs.ts";
import type { Key } from "../../../shared/define/refs.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import type { Json } from "../../../shared/value.ts";
import type { Store } from "../../stores/store.ts";
import type { Indexes } from "../indexes/indexes.ts";
import { checkRead, type Page, type ReadRequest } from "../indexes/read-request.ts";
import { indexLimits } from "../support/index-declarations.ts";
import { serverLimits } from "../support/limits.ts";
import type { Target } from "./lists.ts";

export interface RangeParts {
  readonly game: Game;
  readonly store: Pick<Store, "keys" | "readEntries">;
  readonly indexes: Pick<Indexes, "open">;
  readonly clock: Clock;
  isStopping(): boolean;
}

interface Entry {
  readonly key: Key;
  readonly sort: string;
  readonly value: Json | undefined;
}

const KEYS_AT_ONCE = 250;
const BLOCK = 250;
const PAGE_READS = 3;

/** The index of the first item that `isPast`, or the length. */
function search<T>(items: readonly T[], isPast: (item: T) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isPast(items[middle]!)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** The first `most` of the entries that it is given. It sorts them as they come, which never takes long at a time. */
class SortedEntries {
  readonly blocks: Entry[][] = [];
  size = 0;
  readonly #most: number;

  constructor(most: number) {
    this.#most = most;
  }

  add(entry: Entry): void {
    const { blocks } = this;
    const at = Math.max(0, search(blocks, (block) => block[0]!.sort > entry.sort) - 1);
    const block = (blocks[at] ??= []);
    block.splice(
      search(block, ({ sort }) => sort > entry.sort),
      0,
      entry,
    );
    if (block.length >= BLOCK * 2) blocks.splice(at + 1, 0, block.splice(BLOCK));
    if (++this.size <= this.#most) return;
    this.size--;
    blocks.at(-1)!.pop();
    if (blocks.at(-1)!.length === 0) blocks.pop();
  }
}

function targetOf({ pass = [] }: JobRange, key: Key, rank: number, value: unknown): Target {
  const standing = Object.fromEntries(pass.map((part) => [part, part === "rank" ? rank : value]));
  return pass.length > 0 ? { key, standing } : { key };
}

/** The range, if it fits one page that two reads in a row agree on. MongoDB does not read even one page at one moment. */
async function readPage(
  { game, indexes }: RangeParts,
  type: string,
  range: JobRange,
): Promise<Target[] | undefined> {
  const { name, season, group, top = Infinity, pass: _pass, ...bounds } = range;
  const reader = indexes.open(game.entities.get(type)!, name, { season, group });
  for (let reads = 0, last = ""; reads < PAGE_READS; reads++) {
    const { rows, next } = await reader.list({ ...bounds, limit: Math.min(top, indexLimits.rows) });
    if (next !== undefined && rows.length < top) return undefined;
    const targets = rows.map(({ key, rank, value }) => targetOf(range, key, rank, value));
    const text = JSON.stringify(targets);
    if (text === last) return targets;
    last = text;
  }
  return undefined;
}

async function scan(
  { store, clock, isStopping }: RangeParts,
  { list, from, before }: ReadRequest & Page,
  { top = Infinity, pass }: JobRange,
): Promise<{ sorted: SortedEntries; ahead: number }> {
  const { ranked } = serverLimits.jobs;
  const sorted = new SortedEntries(top);
  let ahead = 0;
  for (let keys: Key[] = []; !isStopping();) {
    const startedAt = clock.now();
    keys = await store.keys(list.type, "", KEYS_AT_ONCE, keys.at(-1));
    if (keys.length === 0) break;
    for (const { key, sort, entry } of await store.readEntries(list.type, list.slot, keys)) {
      if (!sort.startsWith(list.prefix) || sort >= before) continue;
      if (sort < from) ahead++;
      else
        sorted.add({
          key,
          sort,
          value: pass?.includes("value") ? (JSON.parse(entry) as Entry).value : undefined,
        });
    }
    if (sorted.size > ranked)
      throw new MetaroomError(
        "LIMIT_EXCEEDED",
        `The range has over ${ranked} entities. Cancel the job, and split the range.`,
      );
    // The players get at least half of the time.
    await sleep(clock, Math.min(clock.now() - startedAt, 1000));
  }
  return { sorted, ahead };
}

/** The entities of the range in batches, the last batch first. It is incomplete if the process is stopping. */
export async function readRange(
  parts: RangeParts,
  type: string,
  range: JobRange,
): Promise<Iterable<Target[]>> {
  const { name, top: _top, pass: _pass, ...bounds } = range;
  const request = checkRead(parts.game, type, { ...bounds, index: name, read: "list" }) as ReadRequest & Page;
  const page = await readPage(parts, type, range);
  if (page) return [page];
  const { sorted, ahead } = await scan(parts, request, range);
  return (function* (): Generator<Target[]> {
    for (let block, passed = ahead + sorted.size; (block = sorted.blocks.pop());) {
      passed -= block.length;
      yield block.map(({ key, value }, index) => targetOf(range, key, passed + index + 1, value));
    }
  })();
}
