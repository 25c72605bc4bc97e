/** An empty list that all can share. */
export const NONE: readonly never[] = [];

/**
 * Adds to a list that is made with its first item. V8 gives an empty array room for 17 at the first `push`, and most
 * lists on a command's way never get a second.
 */
export function append<Item>(list: Item[] | undefined, item: Item): Item[] {
  if (!list) return [item];
  list.push(item);
  return list;
}
