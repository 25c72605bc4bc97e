/** Finds a service or an action by its path, such as `["shop", "worthOf"]`, bound to the object that holds it. */
export function findFunction(
  root: object | undefined,
  path: readonly string[],
): ((...args: unknown[]) => unknown) | undefined {
  const step = (holder: unknown, name: string): unknown =>
    (holder as Record<string, unknown> | undefined)?.[name];
  const holder = path.slice(0, -1).reduce(step, root);
  const found = step(holder, path.at(-1) ?? "");
  return typeof found === "function" ? (...args) => found.apply(holder, args) : undefined;
}

/** The paths of an object's functions and methods, and of those in the plain objects within it, joined by dots. */
export function functionNames(root: object | undefined, within: readonly object[] = []): string[] {
  if (!root || root === Object.prototype || within.includes(root)) return [];
  const own = Object.entries(Object.getOwnPropertyDescriptors(root)).flatMap(([name, { value }]) => {
    if (typeof value === "function") return [name];
    const isPlain = value?.constructor === Object || value?.[Symbol.toStringTag] === "Module";
    return isPlain
      ? functionNames(value as object, [...within, root]).map((inner) => `${name}.${inner}`)
      : [];
  });
  return [...own, ...functionNames((Object.getPrototypeOf(root) as object | null) ?? undefined, within)];
}
