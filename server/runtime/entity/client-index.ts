interface Node {
  readonly key: string;
  older: Node | undefined;
  newer: Node | undefined;
}

/** Keys in the order of their last use. A `Set` would not do: finding its first key passes over all deleted ones. */
class UseOrder {
  readonly #nodes = new Map<string, Node>();
  #oldest: Node | undefined;
  #newest: Node | undefined;

  get oldest(): string | undefined {
    return this.#oldest?.key;
  }

  /** Adds a key that is not there as the newest. */
  add(key: string): void {
    const node: Node = { key, older: this.#newest, newer: undefined };
    if (this.#newest) this.#newest.newer = node;
    else this.#oldest = node;
    this.#nodes.set(key, (this.#newest = node));
  }

  delete(key: string): void {
    const node = this.#nodes.get(key);
    if (!node) return;
    this.#nodes.delete(key);
    if (node.older) node.older.newer = node.newer;
    else this.#oldest = node.newer;
    if (node.newer) node.newer.older = node.older;
    else this.#newest = node.older;
  }
}

const playerOf = (key: string): string => key.slice(0, key.indexOf("/"));

/** Finds, in constant time, the rows of an entity's clients that are the first to make room. */
export class ClientIndex {
  readonly #all = new UseOrder();
  readonly #withAnswers = new UseOrder();
  readonly #byPlayer = new Map<string, string[]>();

  get oldest(): string | undefined {
    return this.#all.oldest;
  }

  get oldestWithAnswers(): string | undefined {
    return this.#withAnswers.oldest;
  }

  /** The keys of all rows of the player whom `key` names, oldest first. */
  ofSamePlayer(key: string): readonly string[] {
    return this.#byPlayer.get(playerOf(key)) ?? [];
  }

  /** Makes the row the newest. */
  use(key: string): void {
    this.delete(key);
    this.#all.add(key);
    this.#withAnswers.add(key);
    this.#byPlayer.set(playerOf(key), [...this.ofSamePlayer(key), key]);
  }

  dropAnswers(key: string): void {
    this.#withAnswers.delete(key);
  }

  delete(key: string): void {
    this.#all.delete(key);
    this.#withAnswers.delete(key);
    const rest = this.ofSamePlayer(key).filter((other) => other !== key);
    if (rest.length > 0) this.#byPlayer.set(playerOf(key), rest);
    else this.#byPlayer.delete(playerOf(key));
  }
}
