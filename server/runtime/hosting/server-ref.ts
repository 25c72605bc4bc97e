import type { Entity } from "../../../shared/define/entity.ts";
import { resolve, type Game } from "../../../shared/define/game.ts";
import type { Ref } from "../../../shared/define/refs.ts";
import type { CallOptions, ServerEntity } from "../../../shared/define/server.ts";
import { fromErrorData } from "../../../shared/errors.ts";
import { SERVER } from "../../../shared/ids.ts";
import { limits } from "../../../shared/limits.ts";
import { pack, unpack } from "../../../shared/value.ts";
import { onceOf } from "../commands/server-call.ts";
import type { Calls as EntityCalls, Request, Response } from "./calls.ts";

export type { ServerEntity };

export function serverEntity<E extends Entity>(
  { game, calls }: { readonly game: Game; readonly calls: EntityCalls },
  ref: Ref<E>,
  options?: CallOptions,
): ServerEntity<E> {
  const { entity, type, key } = resolve(game, ref);
  const once = onceOf(options);
  const bind = (names: object, ask: (request: Request) => Promise<Response>): object =>
    Object.fromEntries(
      Object.keys(names).map((name) => [
        name,
        async (given: unknown) => {
          const args = pack(given, `The arguments of "${name}"`, limits.resultBytes);
          const response = await ask({ type, key, name, args, playerId: SERVER });
          if ("error" in response) throw fromErrorData(response.error);
          return unpack(response.result);
        },
      ]),
    );
  return {
    commands: bind(entity.commands, (request) => calls.command({ ...request, once })),
    queries: bind(entity.queries, calls.query),
    read: async () => unpack((await calls.read({ type, key, playerId: SERVER })).value),
  } as ServerEntity<E>;
}
