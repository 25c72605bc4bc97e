/** Keeps a `Board` for each large list that is being read, and tells it of every process's writes. */
import { sleep, systemClock } from "../../../shared/clock.ts";
import type { Json } from "../../../shared/value.ts";
import type { Cluster } from "../../cluster/cluster.ts";
import type { Store } from "../../stores/store.ts";
import type { Log } from "../support/log.ts";
import { Board, type Count } from "./board.ts";

/** An entry's old and new sort key in a stored write. */
export interface Move {
  readonly type: string;
  readonly slot: string;
  readonly from?: string | undefined;
  readonly to?: string | undefined;
}

/** One list: the sort keys of a slot that start with `prefix`. */
export interface List {
  readonly type: string;
  readonly slot: string;
  readonly prefix: string;
}

export interface RanksParts {
  readonly store: Pick<Store, "countIndex">;
  /** Absent on a single process. */
  readonly cluster: Pick<Cluster, "processId" | "serve" | "requestAll"> | undefined;
  readonly log: Log;
  readonly blockSize?: number | undefined;
}

interface Kept {
  readonly board: Board;
  readAt: number;
  isRefreshing: boolean;
}

interface News {
  readonly from: string;
  /** How long ago the oldest of the writes was sent. */
  readonly ageMs: number;
  readonly moves: readonly Move[];
}

const BLOCK_SIZE = 512;
/** Moves wait this long for others before they go to the other processes. */
const GATHER_MS = 50;
/** How long they may then be on their way. */
const TRAVEL_MS = 500;
/** News is lost when its process dies, so a read has counts of this age made again, with pauses between blocks. */
const REFRESH = { afterMs: 60_000, pauseMs: 10 };
const UNREAD_MS = 600_000;

export class Ranks {
  readonly #parts: RanksParts;
  /** By type and slot, and then by prefix. */
  readonly #kept = new Map<string, Map<string, Kept>>();
  #untold: { readonly sentAt: number; readonly moves: Move[] } | undefined;
  #sweptAt = 0;
  #isStopped = false;

  constructor(parts: RanksParts) {
    this.#parts = parts;
    parts.cluster?.serve("moves", async (params) => {
      const { from, ageMs, moves } = params as unknown as News;
      if (from !== parts.cluster!.processId) this.#hear(moves, performance.now() - ageMs - TRAVEL_MS);
      return null;
    });
  }

  /** Hears of a stored write, which was sent at `sentAt` by `performance.now()`. */
  moved(moves: readonly Move[], sentAt: number): void {
    this.#hear(moves, sentAt);
    if (!this.#parts.cluster) return;
    if (!this.#untold) systemClock.after(GATHER_MS, () => void this.#tell());
    (this.#untold ??= { sentAt, moves: [] }).moves.push(...moves);
  }

  /** Hears that an entity with these sort keys has been erased. */
  erased(type: string, sortKeys: Readonly<Record<string, string>> | undefined, sentAt: number): void {
    if (sortKeys)
      this.moved(
        Object.entries(sortKeys).map(([slot, from]) => ({ type, slot, from })),
        sentAt,
      );
  }

  /** The rank of the entry at `sort`. `through` is the last sort key of a page that starts there. */
  async rankOf({ type, slot, prefix }: List, sort: string, through?: string): Promise<number> {
    const { store, blockSize = BLOCK_SIZE } = this.#parts;
    const count: Count = (from, before, limit) => store.countIndex({ type, slot, from, before }, limit);
    this.#sweep();
    // Near the top, where prizes are won, a rank depends on nothing that is remembered.
    const { count: before } = await count(prefix, sort, blockSize);
    if (before < blockSize) return before + 1;
    const name = `${type} ${slot}`;
    const lists = this.#kept.get(name) ?? new Map<string, Kept>();
    const kept = lists.get(prefix) ?? {
      board: new Board(prefix, count, blockSize),
      readAt: 0,
      isRefreshing: false,
    };
    this.#kept.set(name, lists.set(prefix, kept));
    kept.readAt = performance.now();
    const position = await kept.board.position(sort, through);
    if (!kept.isRefreshing) void this.#refresh(kept);
    return Math.max(position, blockSize) + 1;
  }

  stop(): Promise<void> {
    this.#isStopped = true;
    return this.#tell();
  }

  #hear(moves: readonly Move[], sentAt: number): void {
    this.#sweep();
    for (const { type, slot, from, to } of moves) {
      for (const { board } of this.#kept.get(`${type} ${slot}`)?.values() ?? []) {
        if (from !== undefined) board.hear(from, -1, sentAt);
        if (to !== undefined) board.hear(to, 1, sentAt);
      }
    }
  }

  async #tell(): Promise<void> {
    const { cluster, log } = this.#parts;
    if (!cluster || !this.#untold) return;
    const { sentAt, moves } = this.#untold;
    this.#untold = undefined;
    const news: News = { from: cluster.processId, ageMs: performance.now() - sentAt, moves };
    await cluster
      .requestAll("moves", news as unknown as Json)
      .catch((err: unknown) => log.warn({ err }, "The other processes did not hear of new ranks"));
  }

  async #refresh(kept: Kept): Promise<void> {
    kept.isRefreshing = true;
    const since = performance.now() - REFRESH.afterMs;
    try {
      while (!this.#isStopped && (await kept.board.refreshOne(since)))
        await sleep(systemClock, REFRESH.pauseMs);
    } catch (err) {
      if (!this.#isStopped) this.#parts.log.warn({ err }, "The ranks of an index could not be counted again");
    }
    kept.isRefreshing = false;
  }

  #sweep(): void {
    const now = performance.now();
    if (now - this.#sweptAt < REFRESH.afterMs) return;
    this.#sweptAt = now;
    for (const [name, lists] of this.#kept) {
      for (const [prefix, { readAt }] of lists) if (now - readAt > UNREAD_MS) lists.delete(prefix);
      if (lists.size === 0) this.#kept.delete(name);
    }
  }
}
