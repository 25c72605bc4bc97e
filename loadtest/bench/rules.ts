/** Connect Four's own handlers on plain objects, for the lean clients and the references alike. */
import game from "../../games/connect-four/game.ts";
import { parseConfig } from "../../server/runtime/support/config.ts";
import type { Command } from "../../shared/define/command.ts";
import type { Entity } from "../../shared/define/entity.ts";
import { MetaroomError } from "../../shared/errors.ts";
import { secureDraw } from "../../shared/ids.ts";
import { createRandom, resumeStream, type RandomState, type Stream } from "../../shared/random.ts";
import { Replica } from "../../shared/state/replica.ts";
import { initialState } from "../../shared/state/shape.ts";
import type { Struct } from "../../shared/state/tree.ts";
import { validate } from "../../shared/validate.ts";
import type { Json } from "../../shared/value.ts";
import { emptyBoard } from "../../games/connect-four/rules/board.ts";
import { openColumn } from "../moves.ts";

export type Move = readonly [name: string, args?: Json];

export interface Profile {
  readonly state: Struct;
  random: RandomState;
}

const entity: Entity = game.profile;
const config = parseConfig(game, undefined).value;
const emit = (): void => {};
const reject = (code: string, message = code): never => {
  throw new MetaroomError(code, message);
};
const refuse = (problem: string): never => reject("INVALID_ARGS", problem);

export const NEW_GAME: Move = ["newGame"];

/** A legal move: a disc into an open column, or a new game once this one has ended. */
export function nextMove(state: object): Move {
  const { outcome, board } = state as typeof game.profile.types.state;
  return outcome ? NEW_GAME : ["dropDisc", { column: openColumn(board) }];
}

export function newProfile(): Profile {
  return {
    state: { ...initialState(entity.shape), board: emptyBoard() },
    random: [secureDraw() | 0, secureDraw() | 0, secureDraw() | 0, secureDraw() | 1],
  };
}

/** Checks the arguments and runs the handler in place. Throws a `MetaroomError` if either refuses. */
export function runMove(profile: Profile, [name, args]: Move): unknown {
  const command: Command = Object.hasOwn(entity.commands, name)
    ? entity.commands[name]!
    : reject("UNKNOWN_COMMAND");
  let stream: Stream | undefined;
  const random = createRandom(() => (stream ??= resumeStream(profile.random)).draw());
  const run = command.run as (context: object, args: unknown) => unknown;
  const context = { state: profile.state, random, config, emit, reject };
  const result = run(context, command.args && validate(command.args, args, refuse));
  if (stream) profile.random = stream.state();
  return result;
}

/** Metaroom's hash, taken over the whole profile. */
export function hashOf({ state, random }: Profile, playerId: string): number {
  return new Replica(entity.shape, state, random).hash(playerId);
}
