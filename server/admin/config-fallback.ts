/**
 * What a process runs on when the published config was written for other rules, older or newer. It keeps every
 * published value that it can use, since going back to the file would undo prices that have nothing to do with
 * the field that changed. The publication itself stays as it is.
 */
import type { Game } from "../../shared/define/game.ts";
import type { ConfigPath, ConfigProblem } from "../runtime/support/config-problems.ts";
import { copyValues, isFields, valueAt, type Fields } from "../runtime/support/config-run.ts";
import { checkConfig, type Config, type ConfigCheck } from "../runtime/support/config.ts";
import { getPublication, type NoteReader, type Publication } from "./publications.ts";

/** How many earlier publications are searched for values that fit. */
const EARLIER = 10;
/** Mending one field can show that another is wrong, as when a rule spans both. */
const ROUNDS = 4;

export interface Fitted {
  readonly config: Config;
  /** Why it is not simply what was published. */
  readonly problems: readonly ConfigProblem[];
}

function put(values: unknown, path: ConfigPath, value: unknown): void {
  const fields = valueAt(values, path.slice(0, -1));
  if (!isFields(fields)) return;
  if (value === undefined) delete fields[path.at(-1)!];
  else
    Object.defineProperty(fields, path.at(-1)!, {
      value,
      enumerable: true,
      writable: true,
      configurable: true,
    });
}

/** The fields whose published value is of no use. */
function unusable(check: ConfigCheck, { leftOut }: Publication): ConfigPath[] {
  return check.problems.flatMap(({ kind, path }) => {
    if (kind === "invalid") return [path];
    // An unknown field may be the other name of one that is missing beside it, whose default would then be wrong.
    const parent = path.slice(0, -1);
    // Metaroom 0.1 ran a list whose items had unknown fields, and so do we if it stored that list.
    if (!leftOut && parent.some((key) => typeof key === "number")) return [];
    const missing = check.leftOutAt(parent).filter((name) => !leftOut?.includes(name));
    return missing.map((name) => [...parent, name]);
  });
}

/** Leaves out the fields that these rules do not know, and takes from `before` those that they cannot use. */
function mend(game: Game, publication: Publication, first: ConfigCheck, before: Config): Config {
  const values = copyValues(publication.values) as Fields;
  let check = first;
  for (let round = 0; round < ROUNDS && !check.config; round++) {
    for (const { kind, path } of check.problems) if (kind === "unknown") put(values, path, undefined);
    // The same index may be another item in another list, so a list is taken whole.
    const fields = unusable(check, publication).map((path) => {
      const index = path.findIndex((key) => typeof key === "number");
      return index < 0 ? path : path.slice(0, index);
    });
    for (const path of new Map(fields.map((path) => [JSON.stringify(path), path])).values()) {
      if (path.length === 0) return before;
      put(values, path, copyValues(valueAt(before.input, path)));
    }
    check = checkConfig(game, values);
  }
  return check.config ?? before;
}

/** The config that these rules get from a publication. Processes with the same rules and file get the same. */
export async function fitPublication(
  store: NoteReader,
  game: Game,
  file: Config,
  publication: Publication | undefined,
  earlier = EARLIER,
): Promise<Fitted> {
  if (publication?.values === undefined) return { config: file, problems: [] };
  const check = checkConfig(game, publication.values);
  if (check.config) return { config: check.config, problems: [] };
  const replaced = earlier > 0 ? await getPublication(store, publication.id - 1) : undefined;
  const before = await fitPublication(store, game, file, replaced, earlier - 1);
  return { config: mend(game, publication, check, before.config), problems: check.problems };
}
