/** Compares today's rules with the outline of earlier ones. It needs no document. */
import type { Entity } from "../../shared/define/entity.ts";
import type { Game } from "../../shared/define/game.ts";
import { quote } from "../../shared/errors.ts";
import { versionOf, type EntityOutline, type Outline } from "../runtime/support/outline.ts";
import { compareCommands } from "./compare-commands.ts";
import { danger, isDanger, merge, note, type Finding } from "./finding.ts";
import { madeUpState, stateChanges, type StateChange } from "./state-changes.ts";
import type { TimeLimit } from "./time-limit.ts";
import { listed, removedId, tryState } from "./try-state.ts";

/** The guess that something which is gone has one of the names that are new. */
function ifRenamed(added: readonly string[], fate: string): string {
  if (added.length === 0) return "";
  return ` If it is now ${added.length === 1 ? "called" : "one of"} ${listed(added)}, ${fate}.`;
}

export function removedEntity(type: string, added: readonly string[] = []): Finding {
  const renamed = ifRenamed(added, "that would start empty");
  return danger(
    `removed ${type}`,
    `The entity type ${quote(type)} is gone. Its documents would stay in the store, out of players' reach, and their reminders would not run.${renamed}`,
    "Keep the type under its name: no migration moves documents to another.",
  );
}

export function changedKey({ name, keyType }: Entity, from?: string): Finding {
  return danger(
    `key ${name}: ${keyType}`,
    `The key of "${name}" is now "${keyType}"${from ? `, and was ${quote(from)}` : ""}. Entities that are stored under other keys could not be reached.`,
    "Keep the key's type, and add another entity type for the new keys.",
  );
}

function unmigrated(entity: Entity, change: StateChange, from: number): Finding {
  const { name } = entity;
  const version = versionOf(entity);
  const step =
    version > from
      ? `In migrations[${version}],`
      : `Raise "version" to ${version + 1}, and in migrations[${version + 1}]`;
  const field = `The field ${quote(change.path)} of "${name}"`;
  if (change.kind === "retyped") {
    const isRounded = change.to === "float32" && /int|float|number/.test(change.from);
    const fate = isRounded
      ? "Stored values would be rounded"
      : "An entity whose value does not fit would not load, and whoever needs it would be locked out";
    return danger(
      `retyped ${name}.${change.path}: ${change.from} to ${change.to}`,
      `${field} changed from ${change.from} to ${change.to}, with no migration. ${fate}.`,
      `${step} convert the value. Or keep the type.`,
    );
  }
  const renamed = ifRenamed(change.added, "they would see the default there");
  return danger(
    removedId(name, change.path),
    `${field} is gone, with no migration. Players would no longer see what it holds.${renamed}`,
    `${step} move the value or delete it. After a roll-back, deploy the newer rules again instead.`,
  );
}

/** Whether the migrations deal with a change shows only when they run, so they get a made-up state. */
function tryMigrations(old: EntityOutline, entity: Entity, limit: TimeLimit): Finding[] {
  const what = `A migration of "${entity.name}", given a made-up state of version ${old.version},`;
  const state = madeUpState(old.state, entity.shape);
  const { failures, losses, threw } = limit(what, () => tryState(entity, state, old.version));
  if (!threw) return [...failures, ...losses].filter(isDanger);
  return [
    note(
      `untried ${entity.name}`,
      `${what} threw, so it is not known whether it deals with every change.`,
      "Run the check on a store or an export.",
    ),
  ];
}

function compareVersions(old: EntityOutline, entity: Entity, limit: TimeLimit): Finding[] {
  const { name, options } = entity;
  const version = versionOf(entity);
  if (version < old.version)
    return [
      danger(
        `lowered ${name}: ${old.version} to ${version}`,
        `The version of "${name}" went down from ${old.version} to ${version}. Entities that were stored with the higher one would not load, and whoever needs them would be locked out.`,
        `Do not roll back past a migration. Undo it with a new one, in version ${old.version + 1}.`,
      ),
    ];
  const applies = (step: string): boolean => Number(step) > old.version && Number(step) <= version;
  const steps = Object.keys(options.migrations ?? {}).filter(applies);
  return steps.length > 0
    ? tryMigrations(old, entity, limit)
    : stateChanges(old.state, entity.shape).map((change) => unmigrated(entity, change, old.version));
}

export function compare(outline: Outline, game: Game, limit: TimeLimit): Finding[] {
  const added = [...game.entities.keys()].filter((type) => !Object.hasOwn(outline, type));
  const findings = Object.entries(outline).flatMap(([type, old]) => {
    const entity = game.entities.get(type);
    if (!entity) return [removedEntity(type, added)];
    // A player's id is a string, and a profile has that key whichever of the two it declares.
    const keepsKeys =
      old.key === entity.keyType ||
      (old.key === "player" && entity.keyType === "string") ||
      (old.key === "string" && type === game.profile.name);
    return [
      ...(keepsKeys ? [] : [changedKey(entity, old.key)]),
      ...compareVersions(old, entity, limit),
      ...compareCommands(old, entity),
    ];
  });
  return merge(findings);
}
