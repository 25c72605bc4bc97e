/** A command that was made by other rules than those that are about to run it. */
import type { Entity } from "../../../shared/define/entity.ts";
import type { Execution } from "../../../shared/execute/types.ts";
import type { EntityData } from "../entity/entity-data.ts";
import { migrateCommand, type NamedCall } from "../entity/migrate-command.ts";
import { UnknownFieldsError } from "../entity/unknown-fields.ts";
import { keysIn } from "../support/abilities.ts";
import type { Guard } from "../support/guard.ts";
import { versionOf } from "../support/outline.ts";
import { awaitingDeploy, needFeature, type Peers } from "../support/peers.ts";
import type { CommandRequest } from "./request.ts";

/** The call as today's rules take it. Throws if a step of `commandMigrations` fails, or the call is for a later version. */
export function updateCall(entity: Entity, call: NamedCall, version: number, guard: Guard): NamedCall {
  if (version > versionOf(entity)) throw awaitingDeploy({ type: entity.name, key: "" });
  return guard(entity.name, `@migration.${call.name}`, call.args, () =>
    migrateCommand(entity, call, version),
  );
}

/** The request as today's rules take it. Throws `UNAVAILABLE` if it is for newer rules, and sends it on to them. */
export function updateRequest(
  peers: Peers,
  guard: Guard,
  data: EntityData,
  request: CommandRequest,
): CommandRequest {
  const current = versionOf(data.entity);
  const { id, command, args, playerId, client, version = current } = request;
  if (typeof command !== "string") return request;
  if (version > current) peers.awaitVersion(data, version);
  const call =
    version === current ? undefined : updateCall(data.entity, { name: command, args }, version, guard);
  if (peers.differ) {
    const { name, args: given } = call ?? { name: command, args };
    // A schema drops an argument that it does not know, and the command would run without it.
    const features = keysIn(given).map((key) => `argument ${name} ${key}`);
    peers.sendOn(data, needFeature(`command ${name}`, ...features));
  }
  if (!call || (call.name === command && call.args === args)) return request;
  return {
    id,
    command: call.name,
    args: call.args,
    playerId,
    // What the client predicted with the old command says nothing about the new one.
    client: client && { ...client, before: undefined, after: undefined },
    isStillDue: () => request.isStillDue?.() ?? true,
    settle: (result, notice) => request.settle(result, notice),
  };
}

/** Throws `UNAVAILABLE` if the run failed for a reason that another process's rules may not have, and sends it on. */
export function sendOnIfOutdated(peers: Peers, data: EntityData, name: string, execution: Execution): void {
  if (execution.status !== "failed" || !peers.differ) return;
  const { error, blame } = execution;
  if (blame === "caller")
    peers.sendOn(data, ({ args }, mine) => name in args && args[name] !== mine.args[name]);
  if (!(error instanceof UnknownFieldsError)) return;
  const declares = (feature: string): boolean =>
    feature.startsWith("field ") && error.fields.includes(feature.split(/[ .]/).at(-1)!);
  peers.sendOn(data, (_theirs, _mine, { types }) =>
    Object.values(types).some(({ features }) => features.some(declares)),
  );
}
