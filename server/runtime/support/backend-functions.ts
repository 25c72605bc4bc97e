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
