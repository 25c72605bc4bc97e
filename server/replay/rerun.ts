/** Runs one recorded command on the local rules. Nothing is stored, sent or asked of a service. */
import { resolve, type Game } from "../../shared/define/game.ts";
import { idOf, type Address } from "../../shared/define/refs.ts";
import { execute, playBack } from "../../shared/execute/execute.ts";
import type { Execution, Outside, Reply } from "../../shared/execute/types.ts";
import { SERVER } from "../../shared/ids.ts";
import type { RandomState } from "../../shared/random.ts";
import { deepFreeze, unpack, type Json } from "../../shared/value.ts";
import { internalCommand } from "../runtime/commands/hooks.ts";
import { EntityData } from "../runtime/entity/entity-data.ts";
import { versionOf } from "../runtime/support/outline.ts";
import { toStored } from "../runtime/entity/stored-state.ts";
import { DOCUMENT_FORMAT } from "../stores/store.ts";

export interface Rules {
  readonly game: Game;
  /** Packed. */
  readonly config: Json | undefined;
}

/** An entity at one moment, in its stored form. */
export interface Moment extends Address {
  readonly version: number;
  readonly state: Json;
  readonly random: RandomState;
}

export interface Recorded {
  readonly name: string;
  readonly playerId: string;
  readonly now: number;
  readonly args?: Json | undefined;
  readonly record?: readonly Reply[] | undefined;
}

export type Rerun =
  /** `lacks`: something that the record does not hold. Otherwise the rules ask what the recorded ones did not. */
  | { readonly stopped: string; readonly lacks: boolean }
  | {
      readonly execution: Exclude<Execution, { status: "incomplete" }>;
      /** Each entity that was given, in the local version. */
      readonly before: readonly Moment[];
      readonly after: readonly Moment[];
    };

/** Migrates as a server would. */
export function load(game: Game, { type, key, version, state, random }: Moment): EntityData {
  const document = { format: DOCUMENT_FORMAT, revision: 1, writer: "", version, state, random: [...random] };
  return EntityData.from(resolve(game, { type, key }).entity, key, document, 0);
}

export function momentOf({ entity, type, key, replica }: EntityData): Moment {
  return { type, key, version: versionOf(entity), state: toStored(replica.state), random: replica.random };
}

/** `moments` starts with the command's own entity. */
export function rerun({ game, config }: Rules, moments: readonly Moment[], recorded: Recorded): Rerun {
  const { name, playerId, now, args, record = [] } = recorded;
  const entities = moments.map((moment) => load(game, moment));
  const own = entities[0]!;
  const command = name.startsWith("@") ? internalCommand(own.entity, name) : own.entity.commands[name];
  if (!command) return { stopped: `the local rules have no command "${name}"`, lacks: false };
  const before = entities.map(momentOf);
  let missing: string | undefined;
  const execution = execute(own, {
    game,
    command,
    args,
    playerId,
    now,
    config: deepFreeze(unpack(config)),
    fromClient: playerId !== SERVER,
    outside: answerFrom(record),
    find(address) {
      const found = entities.find(({ id }) => id === idOf(address));
      if (!found) missing = idOf(address);
      return found;
    },
  });
  if (execution.status === "incomplete") {
    if (missing) return { stopped: `it uses ${missing}, whose state was not recorded`, lacks: true };
    return {
      stopped: "it asks for a secret draw, service or read that the recorded run did not",
      lacks: false,
    };
  }
  for (const { participant, changes, random } of execution.status === "done" ? execution.effects : []) {
    participant.replica.apply(changes);
    participant.replica.random = random ?? participant.replica.random;
  }
  return { execution, before, after: entities.map(momentOf) };
}

/** Changed rules may ask in another order, and a draw is no answer from a service. */
function answerFrom(record: readonly Reply[]): Outside {
  const next = playBack(record);
  return (question) => {
    const reply = next(question);
    return (typeof reply === "number") === (question.kind === "random") ? reply : undefined;
  };
}
