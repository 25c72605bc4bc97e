/** Takes one stored state through the migrations, as loading does, and says what would become of its values. */
import type { Entity } from "../../shared/define/entity.ts";
import { messageOf, quote } from "../../shared/errors.ts";
import { censusOf, isReset, type Census } from "../runtime/entity/census.ts";
import { migrate } from "../runtime/entity/migrate.ts";
import { versionOf } from "../runtime/support/outline.ts";
import { danger, note, shortened, type Finding } from "./finding.ts";

export interface Trial {
  /** The migrated state, unless it fails. */
  readonly state?: unknown;
  /** Why the entity would not load. */
  readonly failures: Finding[];
  /** The values that would be lost or out of sight, and as notes those that a migration takes away. */
  readonly losses: Finding[];
  /** Whether a migration threw. */
  readonly threw?: boolean;
}

/** What errors call the entity, so that equal causes read alike. */
export const SUBJECT = "The entity";

export const removedId = (type: string, path: string): string => `removed ${type}.${shortened(path, 200)}`;
export const listed = (paths: Iterable<string>): string => [...paths].slice(0, 3).map(quote).join(", ");

/** `message` is that of the first such document. Numbers and quoted values do not make another cause. */
export function loadFailure(type: string, message: string): Finding {
  const reason = shortened(message.replace(" The document was left as it is.", ""));
  const cause = reason
    .replace(`${SUBJECT} `, "")
    .replace(
      /(migrations\[\d+\]|version \d+|"[^"]*", which)|"[^"]*"|'[^']*'|\d+/g,
      (_all, kept?: string) => kept ?? "_",
    );
  return danger(
    `fails ${type}: ${cause}`,
    `A stored "${type}" would not load, and whoever needs it would be locked out. ${reason}`,
    "Correct the migration or the declaration. If the rules are right, the stored document is wrong: edit it.",
  );
}

function misfit(type: string, path: string, declared: string): Finding {
  return danger(
    `fails ${type}.${path}: no ${declared}`,
    `A stored "${type}" would not load, and whoever needs it would be locked out: ${quote(path || "state")} would hold a value that is no ${declared}.`,
    "Convert the value in a migration, or declare a type that holds it.",
  );
}

function undeclared(entity: Entity, after: Census, isMigrated: boolean): Finding[] {
  return Array.from(after.undeclared, ([path, missing]) => {
    const fate = isMigrated ? "Storing the migrated state would delete it" : "Players would not see it";
    const renamed = missing.size > 0 ? `, and ${listed(missing)} beside it would start from the default` : "";
    const step = isMigrated
      ? "In a migration,"
      : `Raise "version" to ${versionOf(entity) + 1}, and in its migration`;
    return danger(
      removedId(entity.name, path),
      `"${entity.name}" would hold a value in ${quote(path)}, which the rules do not declare. ${fate}${renamed}.`,
      `${step} move the value or delete it. Or declare the field.`,
    );
  });
}

function lostInMigration({ name }: Entity, before: Census, after: Census): Finding[] {
  const gone = [...before.undeclared.keys()].filter((path) => !after.undeclared.has(path));
  const reset = [...after.missing.keys()].filter((path) => isReset(path, before, after));
  const unset = gone.length > 0 ? [...after.unset].filter((path) => !reset.includes(path)) : [];
  return [
    ...reset.map((path) =>
      danger(
        `reset ${name}.${path}`,
        `The migrations of "${name}" leave out ${quote(path)}, which had a value. Players would find its default.`,
        "Pass the value on, as with { ...state }. To reset it on purpose, assign the new value.",
      ),
    ),
    ...unset.map((path) =>
      danger(
        `unset ${name}.${path}`,
        `The migrations of "${name}" take ${listed(gone)} away and set ${quote(path)} to undefined. Players would find its default.`,
        "Check the spelling of the field that they read. If a document may lack it, give a value with ??.",
      ),
    ),
    ...gone.map((path) =>
      note(
        `migrated ${name}.${shortened(path, 200)}`,
        `The migrations of "${name}" move or delete ${quote(path)}.`,
        "Nothing, if that is what they are for.",
      ),
    ),
  ];
}

export function tryState(entity: Entity, stored: unknown, version: unknown): Trial {
  let state: unknown;
  try {
    state = migrate(entity, stored, version, SUBJECT);
  } catch (error) {
    const threw = (error as Error).cause !== undefined;
    return { failures: [loadFailure(entity.name, messageOf(error))], losses: [], threw };
  }
  const after = censusOf(entity.shape, state);
  const failures = Array.from(after.misfits, ([path, declared]) => misfit(entity.name, path, declared));
  const isMigrated = version !== versionOf(entity);
  const losses = undeclared(entity, after, isMigrated);
  if (isMigrated) losses.push(...lostInMigration(entity, censusOf(entity.shape, stored), after));
  return { state, failures, losses };
}
