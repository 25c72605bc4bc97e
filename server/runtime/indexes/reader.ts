/** Answers the reads of indexes from the store, on whichever process they arrive. */
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { isMetaroomError, messageOf, MetaroomError } from "../../../shared/errors.ts";
import { SERVER } from "../../../shared/ids.ts";
import type { Json } from "../../../shared/value.ts";
import type { IndexItem, Store } from "../../stores/store.ts";
import type { Guard } from "../support/guard.ts";
import type { Log } from "../support/log.ts";
import type { DeclaredIndex } from "../support/index-declarations.ts";
import type { List, Ranks } from "./ranks.ts";
import { cursorAt, type Page, type ReadRequest } from "./read-request.ts";
import { PAST } from "../support/sort-keys.ts";

export interface ReaderParts {
  readonly store: Pick<Store, "readIndex" | "readEntries">;
  readonly ranks: Ranks;
  readonly guard: Guard;
  readonly log: Log;
  /** Rejects with `INDEX_NOT_READY` while the index is being filled. */
  checkReady(index: DeclaredIndex): Promise<void>;
  fault(address: Address, what: string, error: MetaroomError, playerId: string): void;
}

/** How many ranks of one read are counted at the same time. */
const COUNTS_AT_ONCE = 8;

const rowOf = ({ key, entry }: IndexItem, rank: number): Json => ({
  key,
  ...(JSON.parse(entry) as object),
  rank,
});

export class IndexReads {
  readonly #parts: ReaderParts;

  constructor(parts: ReaderParts) {
    this.#parts = parts;
  }

  mayRead({ index, scope }: ReadRequest, playerId: string): boolean {
    const { access } = index.options;
    if (playerId === SERVER || typeof access !== "function") return playerId === SERVER || access === "open";
    const [address, what] = [{ type: index.type, key: "" }, `@index.${index.name}`];
    try {
      return this.#parts.guard(idOf(address), what, playerId, () => access({ ...scope, playerId })) === true;
    } catch (cause) {
      const error = new MetaroomError(
        "COMMAND_FAILED",
        `${index.title}: "access" threw: ${messageOf(cause)}`,
        { cause },
      );
      this.#parts.fault(address, what, error, playerId);
      return false;
    }
  }

  /** The result in the form in which it travels. */
  async read(request: ReadRequest, playerId: string): Promise<Json | undefined> {
    const { title } = request.index;
    if (!this.mayRead(request, playerId))
      throw new MetaroomError("FORBIDDEN", `${title} is not open to this player. Its "access" decides that.`);
    try {
      await this.#parts.checkReady(request.index);
      return await this.#answer(request);
    } catch (cause) {
      if (isMetaroomError(cause)) throw cause;
      this.#parts.log.error({ err: cause, index: title }, "The store did not give an index");
      throw new MetaroomError("UNAVAILABLE", "The store does not answer. Try again.", { cause });
    }
  }

  async #answer(request: ReadRequest): Promise<Json | undefined> {
    const { store, ranks } = this.#parts;
    const { list } = request;
    if (request.read === "list") return this.#page(list, request);
    const stored = await store.readEntries(list.type, list.slot, request.keys);
    const items = stored.filter(({ sort }) => sort.startsWith(list.prefix));
    if (request.read === "rank") return items[0] && ranks.rankOf(list, items[0].sort);
    if (request.read === "around") return items[0] ? this.#around(list, items[0], request.count) : [];
    items.sort((a, b) => (a.sort < b.sort ? -1 : 1));
    const rows: Json[] = [];
    while (rows.length < items.length) {
      const some = items.slice(rows.length, rows.length + COUNTS_AT_ONCE);
      rows.push(
        ...(await Promise.all(some.map(async (item) => rowOf(item, await ranks.rankOf(list, item.sort))))),
      );
    }
    return rows;
  }

  async #page(list: List, { from, before, limit, reverse, isTop }: Page): Promise<Json> {
    const found =
      from < before ? await this.#parts.store.readIndex({ ...list, from, before }, limit + 1, reverse) : [];
    const items = found.slice(0, limit);
    const rows = await this.#rows(list, reverse ? [...items].reverse() : items, isTop);
    const next = found.length > limit && { next: cursorAt(list, items.at(-1)!.sort) };
    return { rows: reverse ? rows.reverse() : rows, ...next };
  }

  async #around(list: List, own: IndexItem, count: number): Promise<Json> {
    const side = async (from: string, before: string, reverse: boolean): Promise<IndexItem[]> => {
      const items = await this.#parts.store.readIndex({ ...list, from, before }, count * 2, reverse);
      // The entity may have moved since its own entry was read.
      return items.filter(({ key }) => key !== own.key);
    };
    const [above, below] = await Promise.all([
      side(list.prefix, own.sort, true),
      side(own.sort + PAST, list.prefix + PAST, false),
    ]);
    const shown = above.slice(0, Math.max(count, count * 2 - below.length)).reverse();
    return this.#rows(list, [...shown, own, ...below.slice(0, count * 2 - shown.length)], false);
  }

  /** Numbers entries that follow each other. */
  async #rows(list: List, items: readonly IndexItem[], isTop: boolean): Promise<Json[]> {
    if (items.length === 0) return [];
    const first = isTop ? 1 : await this.#parts.ranks.rankOf(list, items[0]!.sort, items.at(-1)!.sort);
    return items.map((item, index) => rowOf(item, first + index));
  }
}
