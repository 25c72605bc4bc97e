/** The commands with which a delivery answers: `onDone`, `onFail` and `onRefused`. */
import { completeArgs } from "../../../shared/define/refs.ts";
import type { Order } from "../../../shared/execute/types.ts";
import { limits } from "../../../shared/limits.ts";
import { validate } from "../../../shared/validate.ts";
import { pack, unpack } from "../../../shared/value.ts";
import { updateCall } from "../commands/deploys.ts";
import type { Rules } from "../support/rules.ts";
import type { Failure } from "../entity/delivery-tables.ts";
import { failureOf } from "./back-off.ts";

function complete(order: Order, rest: unknown): Order {
  const args = pack(
    completeArgs(unpack(order.args), rest),
    `The arguments of "${order.name}"`,
    limits.argsBytes,
  );
  return args === undefined ? order : { ...order, args };
}

/** The action has taken effect, so a result that cannot be sent must neither repeat it nor refund it. */
export function withResult(onDone: Order, result: unknown): { order: Order; failure?: Failure } {
  try {
    return { order: complete(onDone, result) };
  } catch (error) {
    return { order: onDone, failure: failureOf(error, { certain: true }) };
  }
}

/**
 * Adds `{ code }` to the arguments if the command's schema takes it. The failure's message is left out,
 * since it may quote hidden state or a provider's secrets.
 */
export function withCode(
  { game, guard }: Pick<Rules, "game" | "guard">,
  onFail: Order,
  { code }: Failure,
): Order {
  try {
    const entity = game.entities.get(onFail.type)!;
    const order = complete(onFail, { code });
    const { name, args } = updateCall(entity, order, order.version ?? 1, guard);
    const schema = entity.commands[name]?.args;
    if (!schema) return onFail;
    validate(schema, unpack(args), (problem) => {
      throw new Error(problem);
    });
    return order;
  } catch {
    return onFail;
  }
}
