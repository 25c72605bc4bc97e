import { fromErrorData, MetaroomError } from "../../shared/errors.ts";
import { limits } from "../../shared/limits.ts";
import { PROTOCOL, type SentCommand } from "../../shared/protocol.ts";
import { Connection } from "../connection/connection.ts";
import type { ConnectionContext } from "../connection/context.ts";
import { FRAME_CHARACTERS, outcomeUnknown } from "../prediction/outbox.ts";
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
 * When a subscription is refused with one of these codes, its stored commands can never run and are removed. This is
 * narrower than `kindOf(reason) === "final"`: an operator can lift `BANNED` or mend `BAD_STORED_STATE`.
 */
const DISCARDING_CODES = ["FORBIDDEN", "NOT_FOUND", "INVALID_ARGS", "BAD_MESSAGE"];

/**
 * Sends a closed tab's commands on one entity, under that tab's `client`. `queue` has no gap in `seq`. Nothing is
 * predicted, so the commands may come from older rules. Resolves with the reason if some of them remain stored.
 */
export function resend(
  { connectionContext, stored, status, timeoutMs, report }: ResendContext,
  queue: StoredCommand[],
): Promise<MetaroomError | void> {
  const { type, key, client, seq: first } = queue[0]!;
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
      const message = `Commands from before got no answer within ${timeoutMs} ms. They are kept.`;
      cancel = connectionContext.clock.after(timeoutMs, () =>
        finish(new MetaroomError("UNAVAILABLE", message)),
      );
    };
    const settle = (error?: MetaroomError): void => {
      const record = queue.shift()!;
      // If the record has gone, another tab has had the answer and reported it.
      if (error && stored.reread(record)) report(error);
      stored.remove(record);
    };
    /** Another tab may have sent the command too. If that tab has removed the record, it was sent at some revision. */
    const sinceOf = (record: StoredCommand): number | undefined =>
      (stored.reread(record) ?? { since: 0 }).since;

    const connection: Connection = new Connection(connectionContext, {
      hello: () => ({
        protocol: PROTOCOL,
        type,
        key,
        client,
        answered: queue[0]!.seq - 1,
        since: sinceOf(queue[0]!),
      }),
      isWaiting: () => sent > 0,
      dropped() {},
      refused(reason) {
        if (DISCARDING_CODES.includes(reason.code)) while (queue[0]) settle(reason);
        finish(queue[0] && reason);
      },
      update([, revision, , , , answers, { welcome } = {}]) {
        if (welcome) sent = 0;
        if (welcome?.forgotten) {
          while (queue[0] && sinceOf(queue[0]) !== undefined) settle(outcomeUnknown(queue[0].name));
          return queue[0] ? connection.restart() : finish();
        }
        for (const [, , { error } = {}] of answers) {
          settle(error && fromErrorData(error));
          sent--;
        }
        if (!queue[0]) return finish();
        if (answers.length > 0) restartTimeout();
        for (const end = Math.min(queue.length, limits.inFlight); sent < end;) {
          const commands: SentCommand[] = [];
          for (let size = 0; sent < end && size < FRAME_CHARACTERS; sent++) {
            const record = queue[sent]!;
            if (sinceOf(record) === undefined) stored.markSent(record, revision);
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
