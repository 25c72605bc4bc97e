/** Judges whether the reminders, messages and actions in a document would still run. */
import type { Backend } from "../../shared/define/backend.ts";
import type { Entity } from "../../shared/define/entity.ts";
import type { Game } from "../../shared/define/game.ts";
import { completeArgs } from "../../shared/define/refs.ts";
import { messageOf, quote } from "../../shared/errors.ts";
import type { ActionCall, Order } from "../../shared/execute/types.ts";
import { validate } from "../../shared/validate.ts";
import { pack, unpack, type Json } from "../../shared/value.ts";
import type { Delivery, DeliveryTables } from "../runtime/entity/delivery-tables.ts";
import { currentNameOf, migrateCommand } from "../runtime/entity/migrate-command.ts";
import { findFunction } from "../runtime/support/backend-functions.ts";
import { versionOf } from "../runtime/support/outline.ts";
import { doubt, isDoubt, refusedArgs, removedCommand, serverCommand } from "./compare-commands.ts";
import { removedEntity } from "./compare.ts";
import { danger, shortened, type Finding } from "./finding.ts";

export interface NewRules {
  readonly game: Game;
  readonly backend?: Backend | undefined;
}

type StoredOrder = Order & { readonly version?: number };
type Row = Partial<Pick<Delivery, "order" | "action" | "onDone" | "onFail" | "failure" | "keptAt">>;

/** Whether validation has dropped a member, as most schemas do with one that they do not know. */
function isIgnored(given: unknown, read: unknown): boolean {
  if (given === undefined || read === undefined) return given !== undefined;
  if (typeof given !== "object" || typeof read !== "object" || !given || !read) return false;
  return Object.entries(given).some(([name, inner]) =>
    isIgnored(inner, (read as Record<string, unknown>)[name]),
  );
}

function judgeArgs(
  entity: Entity,
  { name, version = 1 }: StoredOrder,
  args: Json | undefined,
): Finding | undefined {
  try {
    const call = migrateCommand(entity, { name, args }, version);
    const schema = entity.commands[call.name]!.args;
    const given = unpack(call.args);
    const refuse = (problem: string): never => {
      throw new Error(problem);
    };
    return isIgnored(given, schema && validate(schema, given, refuse)) ? doubt(entity, name) : undefined;
  } catch (error) {
    return refusedArgs(entity, name, version, messageOf(error));
  }
}

/** `forms` gives the arguments that the command may get, of which one must fit. With none, only its name is judged. */
function judgeOrder(game: Game, order: StoredOrder, forms: (Json | undefined)[]): Finding | undefined {
  const { type, name, version = 1 } = order;
  const entity = game.entities.get(type);
  if (!entity) return removedEntity(type);
  if (version > versionOf(entity))
    return danger(
      `newer work ${type}: ${version}`,
      `Reminders or messages were made for version ${version} of "${type}", and these rules have ${versionOf(entity)}. They would not run.`,
      "Deploy the newer rules.",
    );
  if (!serverCommand(entity, currentNameOf(entity, name, version)))
    return removedCommand(entity, name, version);
  if (forms.length === 0) return doubt(entity, name);
  const findings = forms.map((args) => judgeArgs(entity, order, args));
  return findings.includes(undefined) ? undefined : (findings.find(isDoubt) ?? findings[0]);
}

function judgeAction({ actions }: Backend, { path }: ActionCall): Finding | undefined {
  if (findFunction(actions, path)) return undefined;
  const name = path.join(".");
  return danger(
    `action ${shortened(name, 100)}`,
    `The backend has no action ${quote(name)}, and some are waiting to run. They would not take effect.`,
    "Keep the action until none is pending.",
  );
}

function judgeRow({ game, backend = {} }: NewRules, row: Row): Finding[] {
  const { order, action, onDone, onFail } = row;
  // Of a delivery that has failed, only the answer is left to run. A dead letter may be run again whole.
  const isLive = !row.failure || row.keptAt !== undefined;
  const withCode = (args: Json | undefined): Json | undefined =>
    pack(completeArgs(unpack(args), { code: row.failure?.code ?? "UNAVAILABLE" }), "The arguments");
  return [
    isLive && order && judgeOrder(game, order, [order.args]),
    isLive && action && judgeAction(backend, action),
    // Its arguments are not known before the result is.
    isLive && onDone && judgeOrder(game, onDone, []),
    onFail && judgeOrder(game, onFail, [onFail.args, withCode(onFail.args)]),
  ].filter((finding) => !!finding);
}

/** For each reminder and each row of the outbox, why it would not run, or is in doubt. */
export function judgePendingWork(rules: NewRules, { reminders, outbox }: DeliveryTables): Finding[][] {
  return [...reminders.rows.values(), ...outbox.rows.values()].map((row) => judgeRow(rules, row));
}
