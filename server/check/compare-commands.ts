/** Compares the commands and queries of an entity type with its earlier ones. */
import type { Command } from "../../shared/define/command.ts";
import type { Entity } from "../../shared/define/entity.ts";
import { quote } from "../../shared/errors.ts";
import { convertsArgs, currentNameOf } from "../runtime/entity/migrate-command.ts";
import { jsonSchemaOf, versionOf, type ArgsOutline, type EntityOutline } from "../runtime/support/outline.ts";
import { argsChange } from "./args-changes.ts";
import { danger, note, own, shortened, type Finding } from "./finding.ts";

/** Whether the finding is a danger only while pending work names its command. */
export const isAboutCommand = ({ id }: Finding): boolean => /^(command|arguments) /.test(id);

const FATE = "Reminders and messages that name it would not run, and open tabs that send it would be refused";

const argsId = (entity: Entity, name: string): string => `arguments ${entity.name}.${shortened(name, 100)}`;

function stepFor(entity: Entity, from: number): string {
  const version = versionOf(entity);
  return version > from
    ? `In commandMigrations[${version}],`
    : `Raise "version" to ${version + 1}, and in commandMigrations[${version + 1}]`;
}

export function removedCommand(entity: Entity, name: string, from: number): Finding {
  return danger(
    `command ${entity.name}.${shortened(name, 100)}`,
    `The command ${quote(name)} of "${entity.name}" is gone. ${FATE}.`,
    `${stepFor(entity, from)} give its new name. Or keep it until nothing names it.`,
  );
}

function changedArgs(entity: Entity, name: string, from: number, change: string): Finding {
  return danger(
    argsId(entity, name),
    `The command ${quote(name)} of "${entity.name}" no longer takes all the arguments that it did: ${shortened(change)}. Reminders, messages and open tabs that pass them would be refused or misread.`,
    `${stepFor(entity, from)} convert them. Or let its schema take both forms.`,
  );
}

/** Stored arguments that do not fit. They may never have fitted, so this does not say that the command has changed. */
export function refusedArgs(entity: Entity, name: string, from: number, problem: string): Finding {
  return danger(
    argsId(entity, name),
    `The command ${quote(name)} of "${entity.name}" refuses arguments that are stored for it: ${shortened(problem)}. That work would not run.`,
    `${stepFor(entity, from)} convert them. Or let its schema take both forms. If they were wrong from the start, mend what made them.`,
  );
}

/**
 * Pending work whose arguments pass but are not all read, or are not known yet. It has no words, and counts only
 * beside the finding that the command's schema has changed.
 */
export const doubt = (entity: Entity, name: string): Finding => note(argsId(entity, name), "", "");
export const isDoubt = (finding: Finding | undefined): boolean => finding?.problem === "";

/** The command of this name, if the server runs one. */
export function serverCommand(entity: Entity, name: string): Command | undefined {
  const command = own(entity.commands, name);
  return command?.mode === "local" ? undefined : command;
}

function changeOf(old: ArgsOutline, { args }: Command): string | undefined {
  if (!args) return old === null ? undefined : "it takes none now";
  if (old === null) {
    const outcome = args["~standard"].validate(undefined);
    return "issues" in outcome && outcome.issues ? "it took none, and now needs some" : undefined;
  }
  const next = jsonSchemaOf(args);
  // Through JSON, as the outline went.
  return old === true || !next ? undefined : argsChange(old, JSON.parse(JSON.stringify(next)));
}

export function compareCommands(old: EntityOutline, entity: Entity): Finding[] {
  const commands = Object.entries(old.commands).flatMap(([name, args]) => {
    const command = serverCommand(entity, currentNameOf(entity, name, old.version));
    if (!command) return [removedCommand(entity, name, old.version)];
    const change = convertsArgs(entity, name, old.version) ? undefined : changeOf(args, command);
    return change ? [changedArgs(entity, name, old.version, change)] : [];
  });
  const queries = Object.entries(old.queries).flatMap(([name, args]) => {
    const query = own(entity.queries, name);
    const change = query ? changeOf(args, query) : "it is gone";
    if (!change) return [];
    const problem = `The query ${quote(name)} of "${entity.name}" has changed: ${shortened(change)}. Open tabs that ask it may get an error.`;
    return [note(`query ${entity.name}.${name}`, problem, "Keep it as it was while such tabs are in use.")];
  });
  return [...commands, ...queries];
}
