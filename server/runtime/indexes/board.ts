/**
 * Finds how many entries of one list come before a sort key, in a time that does not grow with the list.
 *
 * No store can count without visiting every entry. So this process remembers the list in blocks, each as its
 * last sort key and its number of entries. A position is the sum of the blocks before it and one short count in
 * the store. Stored writes adjust the numbers. They are only a cache, and any block can be counted again.
 */
import type { IndexCount } from "../../stores/store.ts";
import { PAST } from "../support/sort-keys.ts";

/** Counts up to `limit` entries from `from` on and before `before`. */
export type Count = (from: string, before: string, limit: number) => Promise<IndexCount>;

interface Block {
  readonly last: string;
  size: number;
  /** When its count ended, by `performance.now()`. */
  readonly countedAt: number;
  /** A write was on its way while it was counted, and so may be in `size` twice or not at all. Or it is overfull. */
  isDoubtful: boolean;
}

/** How many doubtful blocks one read counts again before it answers. */
const MOST_RECOUNTS = 16;

export class Board {
  readonly #prefix: string;
  readonly #count: Count;
  readonly #blockSize: number;
  /** They reach only as far as anybody has asked. */
  readonly #blocks: Block[] = [];
  /** While a count is running: the sort keys that have come or gone. */
  #heard: string[] | undefined;
  #turn: Promise<unknown> = Promise.resolve();

  /** Every sort key of the list starts with `prefix`. */
  constructor(prefix: string, count: Count, blockSize: number) {
    this.#prefix = prefix;
    this.#count = count;
    this.#blockSize = blockSize;
  }

  /** An entry has come (1) or gone (-1), in a write that was sent at `sentAt`. */
  hear(sort: string, change: 1 | -1, sentAt: number): void {
    if (!sort.startsWith(this.#prefix)) return;
    this.#heard?.push(sort);
    const block = this.#blocks[this.#find(sort)];
    if (!block) return;
    block.size += change;
    block.isDoubtful ||= block.countedAt >= sentAt || block.size > this.#blockSize * 2;
  }

  /**
   * The number of entries before `sort`. The blocks from there up to `through` are counted again, so that later
   * answers agree with a page that spans them.
   */
  async position(sort: string, through = sort): Promise<number> {
    const spanned = this.#blocks.slice(this.#find(sort), this.#find(through));
    const doubtful = this.#blocks.slice(0, this.#find(sort)).filter((block) => block.isDoubtful);
    for (const block of [...spanned, ...doubtful.slice(0, MOST_RECOUNTS)]) await this.#recount(block);
    for (;;) {
      const index = this.#find(sort);
      let before = 0;
      for (let at = 0; at < index; at++) before += this.#blocks[at]!.size;
      const holder = this.#blocks[index];
      const limit = this.#blockSize * (holder ? 2 : 1);
      const { count } = await this.#count(this.#startOf(index), sort, limit);
      if (count < limit) return before + count;
      await (holder ? this.#recount(holder) : this.#inTurn(() => this.#extend(sort)));
    }
  }

  /** Counts the first block that is doubtful or was counted before `since`. False if there is none. */
  async refreshOne(since: number): Promise<boolean> {
    const block = this.#blocks.find(({ isDoubtful, countedAt }) => isDoubtful || countedAt < since);
    if (block) await this.#recount(block);
    return block !== undefined;
  }

  /** The index of the block that `sort` belongs to, or the number of blocks if it lies past them. */
  #find(sort: string): number {
    let [low, high] = [0, this.#blocks.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#blocks[middle]!.last < sort) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  #startOf(index: number): string {
    return index === 0 ? this.#prefix : this.#blocks[index - 1]!.last + PAST;
  }

  /** Changes to the list of blocks run one after the other. */
  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#turn.then(work).finally(() => (this.#heard = undefined));
    this.#turn = done.catch(() => {});
    return done;
  }

  #blockOf(from: string, last: string, size: number): Block {
    const isDoubtful = this.#heard!.some((sort) => sort >= from && sort <= last);
    return { last, size, countedAt: performance.now(), isDoubtful };
  }

  async #extend(sort: string): Promise<void> {
    while (this.#find(sort) === this.#blocks.length) {
      this.#heard = [];
      const from = this.#startOf(this.#blocks.length);
      const { count, last } = await this.#count(from, sort, this.#blockSize);
      if (count < this.#blockSize) return;
      this.#blocks.push(this.#blockOf(from, last!, count));
    }
  }

  /** A block that has grown becomes several, and one that has shrunk takes in the next. */
  #recount(block: Block): Promise<void> {
    return this.#inTurn(async () => {
      const index = this.#blocks.indexOf(block);
      if (index < 0) return;
      const next = this.#blocks[index + 1];
      const replaced = next && block.size + next.size <= this.#blockSize ? [block, next] : [block];
      const end = replaced.at(-1)!.last;
      const counts: [from: string, last: string, size: number][] = [];
      this.#heard = [];
      for (let from = this.#startOf(index); counts.at(-1)?.[1] !== end; from = counts.at(-1)![1] + PAST) {
        const { count, last } = await this.#count(from, end + PAST, this.#blockSize);
        counts.push([from, count < this.#blockSize ? end : last!, count]);
      }
      this.#blocks.splice(index, replaced.length, ...counts.map((each) => this.#blockOf(...each)));
    });
  }
}
