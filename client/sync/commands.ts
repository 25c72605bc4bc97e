/** What happens when the page calls a command or a query. */
import type { Command, Query } from "../../shared/define/command.ts";
import { MetaroomError } from "../../shared/errors.ts";
import type { Execution } from "../../shared/execute/types.ts";
import { limits } from "../../shared/limits.ts";
import { pack, unpack, type Json } from "../../shared/value.ts";
import { Call } from "../prediction/call.ts";
import type { Channel } from "./subscription.ts";
import type { Core } from "../core.ts";
import type { Pending } from "../prediction/pending.ts";

export function packArgs({ name }: Command, args: unknown): Json | undefined {
  try {
    return pack(args, `The arguments of "${name}"`, limits.argsBytes);
  } catch (cause) {
    throw new MetaroomError("INVALID_ARGS", (cause as Error).message, { cause });
  }
}

function resultOf(execution: Execution, { name }: Command): unknown {
  if (execution.status === "failed") throw execution.error;
  if (execution.status === "done") return unpack(execution.result);
  throw new MetaroomError(
    "HIDDEN",
    `"${name}" reads a field that this player cannot see. Only the server can answer that.`,
  );
}

export function answerLocally(core: Core, channel: Channel, query: Query, args: unknown): unknown {
  const invocation = {
    command: query,
    args: packArgs(query, args),
    now: core.serverClock.now(),
    readOnly: true,
  };
  return resultOf(core.predictor.run(channel, invocation), query);
}

function runLocal(core: Core, { channel, command, args, time, call }: Pending): void {
  const execution = core.predictor.run(channel, { command, args, now: time });
  call.resolve(resultOf(execution, command));
  if (execution.status !== "done") return;
  const { sideChanges } = execution.effects[0]!;
  channel.side!.apply(sideChanges);
  channel.local!.note(sideChanges);
}

/** Within a batch: predicts the command and queues it for the server. */
function enqueue(core: Core, pending: Pending): void {
  const { channel } = pending;
  if (core.predictor.pending.length >= limits.pending) {
    throw new MetaroomError(
      "LIMIT_EXCEEDED",
      `${limits.pending} commands wait for the server already. This one was not run.`,
    );
  }
  const execution = core.predictor.predict(pending);
  core.predictor.pending.push(pending);
  channel.outbox.add(pending);
  if (execution?.status !== "done") return;
  for (const event of execution.effects[0]!.events) {
    if (event.to !== undefined && event.to !== core.playerId) continue;
    pending.raised.push(event.name);
    core.raise(channel, event);
  }
}

/** The state has changed by the time this returns, if the command can be predicted. */
export function issue(core: Core, channel: Channel, command: Command, given: unknown): Promise<unknown> {
  const call = new Call();
  const pending: Pending = {
    channel,
    command,
    call,
    args: undefined,
    time: core.serverClock.now(),
    raised: [],
    parts: [],
    prediction: undefined,
    sent: undefined,
    seq: undefined,
    since: undefined,
    landed: false,
    answered: false,
    revisions: undefined,
  };
  core.batch(() => {
    try {
      if (channel.ended) throw channel.ended;
      pending.args = packArgs(command, given);
      if (command.mode === "local") runLocal(core, pending);
      else enqueue(core, pending);
    } catch (error) {
      core.fail(pending, error as MetaroomError);
    }
  });
  return call.promise;
}
