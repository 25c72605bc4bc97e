/** Finds where the client's run of a command differs from the server's. */
import { MetaroomError } from "../../shared/errors.ts";
import { playBack } from "../../shared/execute/execute.ts";
import type { AnswerDetail, FieldWrite } from "../../shared/protocol.ts";
import { visibleChanges } from "../../shared/state/hidden.ts";
import { equal, formatPath, valueAt } from "../../shared/state/tree.ts";
import { compareWrites, DESYNC_HINT, listWrites } from "../../shared/writes.ts";
import type { Connection } from "../connection/connection.ts";
import type { Pending } from "../prediction/pending.ts";
import type { Predictor } from "../prediction/predictor.ts";

/** Tells the server what a wrong prediction wrote, and returns that. Undefined if this tab sent no prediction. */
export function reportDesync(
  connection: Connection,
  playerId: string,
  { seq, sentPrediction }: Pending,
): FieldWrite[] | undefined {
  const own = sentPrediction && listWrites(sentPrediction.effects, playerId);
  if (own) connection.send(["report", seq!, own]);
  return own;
}

/** The error for the caller of a command whose prediction wrote `own`, and was wrong. */
export function explainDesync(
  { command }: Pending,
  own: readonly FieldWrite[],
  { error, writes }: AnswerDetail,
): MetaroomError {
  const [first] = compareWrites(own, writes!);
  const where = !first
    ? ""
    : error!.code === "DESYNC"
      ? ` The first field that differs is "${first.field}": ${first.client} here, ${first.server} on the server.`
      : ` "${command.name}" succeeded here and wrote "${first.field}". ${DESYNC_HINT}`;
  return new MetaroomError(error!.code, error!.message + where, { cause: "DESYNC" });
}

/**
 * Runs a `server` command on the state that it met, with what the server recorded. The server's delta
 * stands either way. On a mismatch it returns a function that makes the error; call that once the delta is applied.
 */
export function verifyReplay(
  predictor: Predictor,
  { copy, command, args }: Pending,
  { now, record, hash }: NonNullable<AnswerDetail["replay"]>,
): (() => MetaroomError) | undefined {
  const { replica, entity } = copy;
  const execution = predictor.run(copy, { command, args, now, outside: playBack(record) });
  const effect = execution.status === "done" ? execution.effects[0] : undefined;
  const changes = visibleChanges(entity.shape, effect?.changes ?? [], predictor.playerId);
  const { random } = replica;
  replica.apply(changes);
  replica.random = effect?.random ?? random;
  const matches = effect !== undefined && replica.hash(predictor.playerId) === hash;
  replica.undo(changes);
  replica.random = random;
  if (matches) return undefined;
  return () => {
    const wrong = changes.find(({ path, value }) => !equal(value, valueAt(replica.state, path)));
    const where = wrong ? ` The first field that differs is "${formatPath(wrong.path)}".` : "";
    const message = `"${command.name}" replayed differently here than it ran on the server, whose run stands. ${DESYNC_HINT}`;
    return new MetaroomError("DESYNC", message + where);
  };
}
