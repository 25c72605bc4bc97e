/** What happens when the page calls a command. */
import type { Command } from "../../shared/define/command.ts";
import { MetaroomError } from "../../shared/errors.ts";
import { limits } from "../../shared/limits.ts";
import type { ServerClock } from "../connection/server-clock.ts";
import { Call } from "../prediction/call.ts";
import type { Outbox } from "../prediction/outbox.ts";
import { Pending } from "../prediction/pending.ts";
import type { Predictor } from "../prediction/predictor.ts";
import type { Batch } from "./batch.ts";
import type { Notifier } from "./notifier.ts";
import { packArgs, resultOf } from "./packing.ts";
import type { Subscription } from "./subscription.ts";

export interface CommandContext {
  readonly serverClock: ServerClock;
  readonly predictor: Predictor;
  readonly notifier: Notifier;
  readonly batch: Batch;
}

/** Returns the promise of the result. If the command can be predicted, the state has changed by then. */
export function issue(
  context: CommandContext,
  { copy, outbox, endReason }: Subscription,
  command: Command,
  args: unknown,
): Promise<unknown> {
  const call = new Call();
  const time = context.serverClock.now();
  context.batch(() => {
    try {
      if (endReason) throw endReason;
      const pending = new Pending(copy, command, packArgs(command, args), time, call);
      if (command.mode === "local") runLocal(context.predictor, pending);
      else enqueue(context, outbox, pending);
    } catch (error) {
      context.notifier.reject(call, error as MetaroomError);
    }
  });
  return call.promise;
}

/** Runs a `local` command, which the server never hears of. */
function runLocal(predictor: Predictor, { copy, command, args, time, call }: Pending): void {
  const execution = predictor.run(copy, { command, args, now: time });
  call.resolve(resultOf(execution, command));
  if (execution.status !== "done") return;
  const { sideChanges } = execution.effects[0]!;
  copy.side!.apply(sideChanges);
  copy.sideObservable!.note(sideChanges);
}

/** Predicts the command and queues it for the server. */
function enqueue({ predictor, notifier }: CommandContext, outbox: Outbox, pending: Pending): void {
  if (predictor.pending.length >= limits.pending) {
    throw new MetaroomError(
      "LIMIT_EXCEEDED",
      `${limits.pending} commands wait for the server already. This one was not run.`,
    );
  }
  const execution = predictor.add(pending);
  outbox.add(pending);
  if (execution?.status !== "done") return;
  for (const event of execution.effects[0]!.events) {
    if (event.to !== undefined && event.to !== predictor.playerId) continue;
    pending.raised.push(event.name);
    notifier.raise(pending.copy, event);
  }
}
