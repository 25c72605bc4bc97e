/** What happens when the page calls a query. */
import type { Query } from "../../shared/define/command.ts";
import { idOf, type Address } from "../../shared/define/refs.ts";
import { hasCode } from "../../shared/errors.ts";
import type { QueryRequest } from "../../shared/protocol.ts";
import { unpack } from "../../shared/value.ts";
import type { ConnectionContext } from "../connection/context.ts";
import { request } from "../connection/request.ts";
import type { EntityCopy } from "../prediction/entity-copy.ts";
import type { Predictor } from "../prediction/predictor.ts";
import { packArgs, resultOf } from "./packing.ts";
import type { SessionStatus } from "./status.ts";
import type { SubscriptionsById } from "./subscription.ts";

export interface QueryContext {
  readonly connectionContext: ConnectionContext;
  readonly subscriptions: SubscriptionsById;
  readonly predictor: Predictor;
  readonly status: SessionStatus;
  readonly timeoutMs: number;
}

/** Answers from the client's copy. Throws `HIDDEN` if the query reads what the player cannot see. */
export function queryCopy(
  { connectionContext, predictor }: QueryContext,
  copy: EntityCopy,
  query: Query,
  given: unknown,
): unknown {
  const args = packArgs(query, given);
  const now = connectionContext.serverClock.now();
  return resultOf(predictor.run(copy, { command: query, args, now, readOnly: true }), query);
}

/** Answers from the client's copy if there is one and it has all that the query reads. Otherwise asks the server. */
export async function queryEntity(
  context: QueryContext,
  { type, key }: Address,
  query: Query,
  given: unknown,
): Promise<unknown> {
  const { subscriptions, status } = context;
  status.throwIfEnded();
  const subscription = subscriptions.get(idOf({ type, key }));
  try {
    if (subscription?.isReady) return queryCopy(context, subscription.copy, query, given);
  } catch (error) {
    if (!hasCode(error, "HIDDEN")) throw error;
  }
  return askServer(context, { type, key, name: query.name, args: packArgs(query, given) });
}

export async function askServer(
  { connectionContext, status, timeoutMs }: QueryContext,
  body: QueryRequest,
): Promise<unknown> {
  const { result } = await request(
    connectionContext,
    timeoutMs,
    (token, signal) => connectionContext.transport.query(token, body, signal),
    () => status.throwIfEnded(),
  );
  return unpack(result);
}
