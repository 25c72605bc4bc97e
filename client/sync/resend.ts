import { fromErrorData, MetaroomError } from "../../shared/errors.ts";
import { limits } from "../../shared/limits.ts";
import { PROTOCOL, type SentCommand } from "../../shared/protocol.ts";
import { Connection } from "../connection/connection.ts";
import type { Core } from "../core.ts";
import { FRAME_CHARACTERS, outcomeUnknown } from "../prediction/outbox.ts";
import type { Kept, Shelf } from "../storage/stored-commands.ts";

export interface Errand {
  readonly core: Core;
  readonly shelf: Shelf;
  /** How long it may go without an answer. */
  readonly timeoutMs: number;
  report(error: MetaroomError): void;
}

/** After these refusals of a subscription its commands can never run. */
const FINAL = ["FORBIDDEN", "NOT_FOUND", "INVALID_ARGS", "BAD_MESSAGE"];

/**
 * Sends a closed tab's commands on one entity, numbered without a gap, in that tab's name. It predicts nothing, so
 * they may come from older rules. Resolves with the reason if some are left on the shelf.
 */
export function deliver(
  { core, shelf, timeoutMs, report }: Errand,
  run: Kept[],
): Promise<MetaroomError | void> {
  const { type, key, client, seq: first } = run[0]!;
  return new Promise((resolve) => {
    let sent = 0;
    let cancel: (() => void) | undefined;
    const finish = (reason?: MetaroomError): void => {
      cancel?.();
      stopWatching();
      void connection.close().then(() => resolve(reason));
    };
    const allowTime = (): void => {
      cancel?.();
      const message = `Commands from before got no answer within ${timeoutMs} ms. They are kept.`;
      cancel = core.clock.after(timeoutMs, () => finish(new MetaroomError("UNAVAILABLE", message)));
    };
    const settle = (error?: MetaroomError): void => {
      const record = run.shift()!;
      // If it has gone, another tab had its answer.
      if (error && shelf.reread(record)) report(error);
      shelf.remove(record);
    };
    /** Another tab may have been here. What it has finished was sent, at some revision. */
    const sinceOf = (record: Kept): number | undefined => (shelf.reread(record) ?? { since: 0 }).since;

    const connection: Connection = new Connection(core, {
      hello: () => ({
        protocol: PROTOCOL,
        type,
        key,
        client,
        answered: run[0]!.seq - 1,
        since: sinceOf(run[0]!),
      }),
      isWaiting: () => sent > 0,
      dropped() {},
      refused(reason) {
        if (FINAL.includes(reason.code)) while (run[0]) settle(reason);
        finish(run[0] && reason);
      },
      update([, revision, , , , answers, { welcome } = {}]) {
        if (welcome) sent = 0;
        if (welcome?.forgotten) {
          while (run[0] && sinceOf(run[0]) !== undefined) settle(outcomeUnknown(run[0].name));
          return run[0] ? connection.restart() : finish();
        }
        for (const [, , { error } = {}] of answers) {
          settle(error && fromErrorData(error));
          sent--;
        }
        if (!run[0]) return finish();
        if (answers.length > 0) allowTime();
        for (const end = Math.min(run.length, limits.inFlight); sent < end;) {
          const commands: SentCommand[] = [];
          for (let size = 0; sent < end && size < FRAME_CHARACTERS; sent++) {
            const record = run[sent]!;
            if (sinceOf(record) === undefined) shelf.mark(record, revision);
            commands.push([record.seq, record.name, record.args]);
            size += 100 + JSON.stringify(record.args).length;
          }
          // The server is not told which answers have arrived, so it keeps them for a tab that is open after all.
          connection.send(["commands", first - 1, commands]);
        }
      },
    });
    const stopWatching = core.events.on("status", () => core.ended && finish(core.ended));
    allowTime();
    connection.restart();
  });
}
