/** What may be asked of an entity without subscribing to it, from any process. */
import { accessByKey, forbidden, hasAccess, unknownCommand } from "../../../shared/define/access.ts";
import { resolve } from "../../../shared/define/game.ts";
import type { Address } from "../../../shared/define/refs.ts";
import { MetaroomError, toErrorData, type ErrorData } from "../../../shared/errors.ts";
import { execute } from "../../../shared/execute/execute.ts";
import type { Reply } from "../../../shared/execute/types.ts";
import { SERVER } from "../../../shared/ids.ts";
import { limits } from "../../../shared/limits.ts";
import { pack, type Json } from "../../../shared/value.ts";
import { receive, type Delivery } from "../delivery/message-receiver.ts";
import { perform } from "../commands/runner.ts";
import type { Task } from "../commands/request.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import { errorForPlayer, loadErrorForPlayer } from "../commands/player-errors.ts";
import type { Runtime } from "../runtime.ts";

export interface Request extends Address {
  readonly name: string;
  readonly args?: Json | undefined;
  readonly playerId: string;
}

/** A rejection is an answer, not a failure of the call. */
export type Response = { readonly result?: Json | undefined } | { readonly error: ErrorData };

export interface Calls {
  /** Runs a command and answers once it is stored. It is never tried twice: see `OUTCOME_UNKNOWN`. */
  command(request: Request): Promise<Response>;
  query(request: Request): Promise<Response>;
  /** The whole stored state, packed; marked if `playerId` may not see all of it. */
  read(request: Address & { readonly playerId: string }): Promise<Exclude<Reply, number>>;
  deliver(delivery: Delivery): Promise<null>;
  /** Loads the entity, which then attends to its reminders and messages. */
  wake(address: Address): Promise<null>;
  /** Loads the entity, or sets up a new one, which is not stored for that. */
  prepare(address: Address): Promise<null>;
}

/** Looks at the working state, and answers when all that it saw is stored. */
export async function observe<T>(live: LiveEntity, look: () => T): Promise<T> {
  const { seen, stored } = await live.locked(() => ({ seen: look(), stored: live.flush() }));
  await stored;
  return seen;
}

function command(live: LiveEntity, { name, args, playerId }: Request): Promise<Response> {
  return new Promise((answer, fail) => {
    const settle: Task["settle"] = ({ error, result }, step) => {
      step.done = (lost) => {
        if (lost)
          fail(
            new MetaroomError(
              "OUTCOME_UNKNOWN",
              `"${name}" may or may not have been stored. Read the entity to find out.`,
            ),
          );
        else answer(error ? { error: toErrorData(error) } : { result });
      };
      return false;
    };
    live.jobs.add({ run: () => perform(live, { command: name, args, playerId, settle }), fail });
  });
}

async function query(runtime: Runtime, request: Request): Promise<Response> {
  const { name, args, playerId } = request;
  const address = resolve(runtime.game, request);
  const { entity, key } = address;
  const asked = entity.queries[name];
  if (!asked) throw unknownCommand(entity, name, "query");
  if (!asked.open && accessByKey(entity, key, playerId) === false) throw forbidden(entity, key);
  // An entity that anyone may create answers from its initial state, and is not stored for that.
  // One with `init` does not: a player could ask until they liked its draw, and only then subscribe.
  const creator = entity.options.createdBy === "server" || entity.options.init ? undefined : SERVER;
  const answering = runtime.directory.use(address, creator, (live) =>
    observe(live, (): Response => {
      if (!asked.open && !hasAccess(live.data, playerId)) throw forbidden(entity, key);
      const now = Math.max(live.data.time, runtime.clock.now());
      const { game, config, log, development } = runtime;
      const execution = execute(live.data, {
        game,
        command: asked,
        args,
        playerId,
        now,
        config: config.value,
        readOnly: true,
      });
      if (execution.status !== "failed")
        return { result: execution.status === "done" ? execution.result : undefined };
      const { error, rejected } = execution;
      if (!rejected && error.code !== "INVALID_ARGS")
        log.error({ err: error, entity: live.data.id, query: name }, "A query failed");
      const isOutsider = !hasAccess(live.data, playerId) && error.code !== "INVALID_ARGS";
      const verdict = {
        now,
        error,
        rejected,
        execution: { ...execution, usedHidden: execution.usedHidden || isOutsider },
      };
      return { error: playerId === SERVER ? toErrorData(error) : errorForPlayer(verdict, development) };
    }),
  );
  return answering.catch((error: unknown) =>
    Promise.reject(playerId === SERVER ? error : loadErrorForPlayer(error, address, playerId)),
  );
}

async function read(
  runtime: Runtime,
  request: Address & { playerId: string },
): Promise<Exclude<Reply, number>> {
  try {
    return await runtime.directory.look(resolve(runtime.game, request), (live) =>
      observe(live, () => {
        const { data } = live;
        const value = pack(data.replica.state, "The state", limits.stateBytes * 2);
        return data.entity.shape.hides || !hasAccess(data, request.playerId)
          ? { value, hidden: true }
          : { value };
      }),
    );
  } catch (error) {
    if ((error as MetaroomError).code === "NOT_FOUND") return { hidden: true };
    throw error;
  }
}

export function defineCalls(runtime: Runtime): Calls {
  const { router, directory, game } = runtime;
  return {
    command: router.define(
      "command",
      async (request: Request) =>
        directory.use(resolve(game, request), request.playerId, (live) => command(live, request)),
      { once: true },
    ),
    query: router.define("query", (request: Request) => query(runtime, request)),
    read: router.define("read", (request: Address & { playerId: string }) => read(runtime, request)),
    deliver: router.define("deliver", (delivery: Delivery) => receive(runtime, delivery)),
    prepare: router.define("prepare", async (address: Address) =>
      directory.use(resolve(game, address), SERVER, () => null),
    ),
    wake: router.define("wake", async (address: Address) =>
      directory.use(resolve(game, address), undefined, () => null),
    ),
  };
}
