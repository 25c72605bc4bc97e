/** Decides what `extend` makes of an option that both the base and the extension have. */
import { quote } from "../errors.ts";
import { isRecord } from "../value.ts";
import { HANDLER, refuse } from "./check.ts";
import type { EntityOptions } from "./entity.ts";

/** Given something of the wrong kind, a merge hands it on as it is, for `checkEntityOptions` to name. */
type Merge = (base: never, more: unknown) => unknown;
type Hook = (context: unknown) => unknown;

function inTurn(base: Hook, more: unknown): unknown {
  const [, isHandler] = HANDLER;
  if (more === base || !isHandler(more)) return more;
  return (context: unknown): unknown => {
    const result = base(context);
    // A promise is a mistake, which the executor reports if it gets to see it.
    return result instanceof Promise ? result : (more as Hook)(context);
  };
}

function byName(base: object, more: unknown): unknown {
  return typeof more === "object" || more === false ? { ...base, ...more } : more;
}

function together(base: unknown[], more: unknown): unknown {
  return Array.isArray(more) ? [...new Set([...base, ...more])] : more;
}

/** Any other option of the extension replaces the base's. */
const MERGES: ReadonlyMap<string, Merge> = new Map(
  Object.entries({
    init: inTurn,
    onActivate: inTurn,
    onDeactivate: inTurn,
    onJoin: inTurn,
    onLeave: inTurn,
    timers: byName,
    triggers: byName,
    indexes: byName,
    events: byName,
    migrations: byName,
    commandMigrations: byName,
    rejections: together,
  }),
);

/** The options of the extended entity. Its `commands` and `queries` are only the new ones. */
export function extendOptions(where: string, base: EntityOptions, extension: unknown): EntityOptions {
  if (!isRecord(extension)) refuse(`${where}: extend takes an object of options, not ${quote(extension)}.`);
  const options: Record<string, unknown> = {
    ...base,
    commands: undefined,
    queries: undefined,
    timers: base.timers ?? {},
    triggers: base.triggers ?? {},
  };
  for (const [name, more] of Object.entries(extension)) {
    if (more === undefined) continue;
    const merge = options[name] === undefined ? undefined : MERGES.get(name);
    options[name] = merge ? merge(options[name] as never, more) : more;
  }
  return options as unknown as EntityOptions;
}
