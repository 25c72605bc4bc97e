/** The file that a studio checks in: the outline of its rules, and the dangers that it has accepted. */
import { existsSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { z } from "zod";
import type { Game } from "../../shared/define/game.ts";
import { messageOf, MetaroomError } from "../../shared/errors.ts";
import { PRIMITIVES } from "../../shared/state/primitives.ts";
import { isRecord } from "../../shared/value.ts";
import { outlineOf, type Outline, type StateOutline } from "../runtime/support/outline.ts";
import { readConfigFile } from "../settings/config-file.ts";
import { shortened } from "./finding.ts";

const VERSION = 1;

export interface Snapshot {
  readonly metaroom: "snapshot";
  readonly version: number;
  readonly game: string;
  /** The ids of findings that the store may show without failing a check. */
  readonly accepted: readonly string[];
  readonly entities: Outline;
}

const Header = z.object({ metaroom: z.literal("snapshot"), version: z.int().min(1) });
const State: z.ZodType<StateOutline> = z.lazy(() =>
  z.union([
    z.enum(Object.keys(PRIMITIVES)),
    z.strictObject({ array: State }),
    z.strictObject({ map: State }),
    z.strictObject({ fields: z.record(z.string(), State) }),
  ]),
);
const Calls = z.record(z.string(), z.union([z.null(), z.literal(true), z.looseObject({})]));
const Entity = z.strictObject({
  version: z.int().min(1),
  key: z.enum(["string", "integer", "single", "player"]),
  state: State,
  commands: Calls,
  queries: Calls,
});
const Whole = z.strictObject({
  ...Header.shape,
  game: z.string(),
  accepted: z.array(z.string()),
  entities: z.record(z.string(), Entity),
});

/** A union's issue lies at its root. The form that got furthest shows the real place. */
function placeOf(issue: z.core.$ZodIssue): PropertyKey[] {
  const inner = issue.code === "invalid_union" ? issue.errors.flat().map(placeOf) : [];
  return [...issue.path, ...(inner.sort((a, b) => b.length - a.length)[0] ?? [])];
}

/** `undefined` if there is no such file. */
export function readSnapshot(file: string): Snapshot | undefined {
  if (!existsSync(file)) return undefined;
  const refuse = (problem: string): never => {
    const remedy = "Restore the snapshot from version control, or delete it and run metaroom check --update.";
    throw new MetaroomError("INVALID_VALUE", `${problem} ${remedy}`);
  };
  let value: unknown;
  try {
    value = readConfigFile(file);
  } catch (error) {
    refuse(messageOf(error).replace(" Write at least {}.", ""));
  }
  const version =
    Header.safeParse(value).data?.version ?? refuse(`${file} is no snapshot of a game's rules.`);
  if (version > VERSION)
    throw new MetaroomError(
      "INVALID_VALUE",
      `${file} has version ${version}, newer than ${VERSION}. Upgrade Metaroom.`,
    );
  const issue = Whole.safeParse(value).error?.issues[0];
  if (issue)
    refuse(
      `${file} is damaged at ${JSON.stringify(shortened(placeOf(issue).join(".")))}: ${issue.message.slice(0, 200)}.`,
    );
  return value as Snapshot;
}

/** Sorted, so that moving a declaration changes nothing, and without the keyword that every schema repeats. */
function tidy(value: unknown, key?: string): unknown {
  if (Array.isArray(value))
    return key === "required" ? [...(value as unknown[])].sort() : value.map((item) => tidy(item));
  if (!isRecord(value)) return value;
  const names = Object.keys(value).filter((name) => name !== "$schema" || typeof value[name] !== "string");
  return Object.fromEntries(names.sort().map((name) => [name, tidy(value[name], name)]));
}

export function snapshotOf(game: Game, accepted: Iterable<string> = []): Snapshot {
  const entities = tidy(outlineOf(game)) as Outline;
  return {
    metaroom: "snapshot",
    version: VERSION,
    game: game.name,
    accepted: [...new Set(accepted)].sort(),
    entities,
  };
}

export function isCurrent(snapshot: Snapshot, game: Game): boolean {
  const text = ({ game, entities }: Snapshot): string => JSON.stringify([game, tidy(entities)]);
  return text(snapshot) === text(snapshotOf(game));
}

export function writeSnapshot(file: string, snapshot: Snapshot): void {
  const partial = `${file}.${process.pid}.partial`;
  try {
    writeFileSync(partial, `${JSON.stringify(snapshot, null, 2)}\n`);
    renameSync(partial, file);
  } catch (cause) {
    if (existsSync(partial)) rmSync(partial);
    throw new MetaroomError("UNAVAILABLE", `Cannot write ${file}: ${messageOf(cause)}. Check its folder.`, {
      cause,
    });
  }
}
