/** `metaroom`: what a game's rules are written with. It runs in browsers and on the server. */
export { actions, type ActionContext } from "./define/actions.ts";
export { defineBackend, implement, type Backend, type Provider } from "./define/backend.ts";
export type { Command, Handler, Mode, Query } from "./define/command.ts";
export type {
  Context,
  LocalContext,
  Others,
  ReadContext,
  ReplaceContext,
  Schedule,
  ServerContext,
  Spec,
} from "./define/context.ts";
export {
  defineEntity,
  services,
  type DefinedEntity,
  type Entity,
  type Migration,
  type SpecOf,
} from "./define/entity.ts";
export { defineGame, type Game } from "./define/game.ts";
export type { Index, IndexPage, IndexReader, IndexRow, IndexScope, ListOptions } from "./define/indexes.ts";
export { defineJob, type JobFailure, type JobInfo, type Jobs, type ScheduleInfo } from "./define/jobs.ts";
export { isCommandValue, type CommandValue, type Ref } from "./define/refs.ts";
export type { CronSchedule } from "./define/schedules.ts";
export type { CallOptions, EraseContext, GameServer, LoginContext } from "./define/server.ts";
export type { SetupContext, SetupServer } from "./define/setup.ts";
export { MetaroomError, type ErrorCode } from "./errors.ts";
export { isPlayerId, SERVER } from "./ids.ts";
export type { Random } from "./random.ts";
export { t } from "./state/builders.ts";
export { secret, visibleTo } from "./state/hidden.ts";
export type { Immutable, SchemaClass, StateOf } from "./state/shape.ts";
