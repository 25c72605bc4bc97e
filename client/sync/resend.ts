import { fromErrorData, MetaroomError } from "../../shared/errors.ts";
import { refusesCommands } from "../../shared/failures.ts";
import { limits } from "../../shared/limits.ts";
import type { SentCommand } from "../../shared/protocol.ts";
import { Connection } from "../connection/connection.ts";
import type { ConnectionContext } from "../connection/context.ts";
import { FRAME_CHARACTERS } from "../prediction/outbox.ts";
import { forgotten, unanswered } from "../prediction/unanswered.ts";
import type { StoredCommand, StoredCommands } from "../storage/stored-commands.ts";
import type { SessionStatus } from "./status.ts";

export interface ResendContext {
  readonly connectionContext: ConnectionContext;
  readonly stored: StoredCommands;
  readonly status: SessionStatus;
  /** How long `resend` may go without an answer. */
  readonly timeoutMs: number;
  readonly report: (error: MetaroomError) => void;
}

/**
 * Sends stored commands on one entity, under the `client` that made them. `queue` has no gap in `seq`. Nothing is
 * predicted, so the commands may come from older rules. Resolves with the reason if some of them remain stored.
 */
export function resend(
  { connectionContext, stored, status, timeoutMs, report }: ResendContext,
  queue: StoredCommand[],
): Promise<MetaroomError | void> {
  const { type, key, client, version, seq: first } = queue[0]!;
  return new Promise((resolve) => {
    let sent = 0;
    let cancel: (() => void) | undefined;
    const finish = (reason?: MetaroomError): void => {
      cancel?.();
      stopWatching();
      void connection.close().then(() => resolve(reason));
    };
    const restartTimeout = (): void => {
      cancel?.();
      cancel = connectionContext.line.afterSilence(timeoutMs, () =>
        finish(new MetaroomError("UNAVAILABLE", `No answer within ${timeoutMs} ms.`)),
      );
    };
    /** The records that a full storage could not mark as sent. They have left it, and go on in memory. */
    const unstored = new Set<StoredCommand>();
    /** Undefined if the record has gone: another tab has had its answer, or its own tab has withdrawn it. */
    const reread = (record: StoredCommand): Pick<StoredCommand, "since"> | undefined =>
      unstored.has(record) ? { since: 0 } : stored.reread(record);
    /** Another tab may have sent the command too. If the record has gone, that may have been at any revision. */
    const sinceOf = (record: StoredCommand): number | undefined => (reread(record) ?? { since: 0 }).since;
    const settle = (error?: MetaroomError): void => {
      const record = queue.shift()!;
      if (error && reread(record)) report(error);
      stored.remove(record);
    };
    const giveUp = (record: StoredCommand, reason: MetaroomError): void =>
      settle(unanswered(record.name, sinceOf(record) === undefined ? "unsent" : "sent", reason));

    const connection: Connection = new Connection(connectionContext, {
      hello: () => ({
        type,
        key,
        client,
        version,
        answered: queue[0]!.seq - 1,
        since: sinceOf(queue[0]!),
      }),
      isWaiting: () => sent > 0,
      dropped() {},
      refused(reason) {
        if (refusesCommands(reason)) while (queue[0]) giveUp(queue[0], reason);
        finish(queue[0] && reason);
      },
      update([, revision, , , , answers, { welcome } = {}]) {
        if (welcome) sent = 0;
        for (const [, , { error } = {}] of answers) {
          settle(error && fromErrorData(error));
          sent--;
        }
        const { length } = queue;
        if (welcome?.forgotten)
          while (queue[0] && sinceOf(queue[0]) !== undefined) giveUp(queue[0], forgotten());
        while (sent === 0 && queue[0] && !reread(queue[0])) queue.shift();
        if (!queue[0]) return finish();
        // A new hello tells the server that the numbers of the commands that were passed over are used up.
        if (queue.length < length) return connection.restart();
        if (answers.length > 0) restartTimeout();
        // A record that has gone is never sent, since its own tab may have told the page that it did not run.
        const canSend = (): unknown => sent < Math.min(queue.length, limits.inFlight) && reread(queue[sent]!);
        while (canSend()) {
          const commands: SentCommand[] = [];
          for (let size = 0; size < FRAME_CHARACTERS && canSend(); sent++) {
            const record = queue[sent]!;
            if (sinceOf(record) === undefined && !stored.markSent(record, revision)) unstored.add(record);
            commands.push([record.seq, record.name, record.args]);
            size += 100 + JSON.stringify(record.args).length;
          }
          // The server is not told which answers have arrived, so it keeps them for a tab that is open after all.
          connection.send(["commands", first - 1, commands]);
        }
      },
    });
    const stopWatching = status.onEnd(finish);
    restartTimeout();
    connection.restart();
  });
}
