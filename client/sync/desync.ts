/** Says where this side's run of a command parted from the server's. */
import { fromErrorData, MetaroomError } from "../../shared/errors.ts";
import { playBack } from "../../shared/execute/execute.ts";
import type { AnswerDetail } from "../../shared/protocol.ts";
import { visibleChanges } from "../../shared/state/hidden.ts";
import { equal, formatPath, valueAt } from "../../shared/state/tree.ts";
import { compareWrites, listWrites } from "../../shared/writes.ts";
import type { Core } from "../core.ts";
import type { Pending } from "../prediction/pending.ts";

/** For a wrong prediction: tells the server this side of it, and gives the error for the caller. */
export function explainDesync(core: Core, pending: Pending, { error, writes }: AnswerDetail): MetaroomError {
  const { channel, command, seq, sent } = pending;
  if (!sent) return fromErrorData(error!);
  const own = listWrites(sent.effects, core.playerId);
  channel.connection.send(["report", seq!, own]);
  const [first] = compareWrites(own, writes!);
  const where = !first
    ? ""
    : error!.code === "DESYNC"
      ? ` The first field that differs is "${first.field}": ${first.client} here, ${first.server} on the server.`
      : ` "${command.name}" succeeded here and wrote "${first.field}".`;
  return new MetaroomError(error!.code, error!.message + where, { cause: "DESYNC" });
}

/**
 * Runs a `server` command on the state that it met, with what the server recorded. The delta decides
 * either way. On a mismatch it gives a function that words the error, once the delta is on the replica.
 */
export function verifyReplay(
  core: Core,
  { channel, command, args }: Pending,
  { now, record, hash }: NonNullable<AnswerDetail["replay"]>,
): (() => MetaroomError) | undefined {
  const { replica, entity } = channel;
  const execution = core.predictor.run(channel, { command, args, now, outside: playBack(record) });
  const effect = execution.status === "done" ? execution.effects[0] : undefined;
  const changes = visibleChanges(entity.shape, effect?.changes ?? [], core.playerId);
  const { random } = replica;
  replica.apply(changes);
  replica.random = effect?.random ?? random;
  const matches = effect !== undefined && replica.hash(core.playerId) === hash;
  replica.undo(changes);
  replica.random = random;
  if (matches) return undefined;
  return () => {
    const wrong = changes.find(({ path, value }) => !equal(value, valueAt(replica.state, path)));
    const where = wrong ? ` The first field that differs is "${formatPath(wrong.path)}".` : "";
    const message = `"${command.name}" replayed differently here than it ran on the server, whose run stands.`;
    return new MetaroomError("DESYNC", message + where);
  };
}
