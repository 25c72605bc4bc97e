/**
 * The two ends of a command on the server. Its source (a client, a message, a reminder, a hook) makes a
 * `CommandRequest`, and `CommandRunner` gives it back a `CommandResult`.
 */
import type { Command } from "../../../shared/define/command.ts";
import type { MetaroomError } from "../../../shared/errors.ts";
import type { Execution } from "../../../shared/execute/types.ts";
import type { FieldWrite } from "../../../shared/protocol.ts";
import type { Json } from "../../../shared/value.ts";
import type { CommandSource } from "../entity/history.ts";
import type { Cause, Notice } from "../sync/notice.ts";

export interface CommandRequest {
  /** The same each time that this command comes to its entity, as it does again after a lost write. */
  readonly id: string;
  /** A name is looked up and checked against the player's access. A hook or timer is given as it is. */
  readonly command: string | Command;
  readonly args?: Json | undefined;
  readonly argsBytes?: number;
  readonly playerId: string;
  /** For the history. A client, a hook and server code need give none. */
  readonly source?: CommandSource | undefined;
  /** The entity's version in the rules that made the call. Without one, the call is made for these rules. */
  readonly version?: number | undefined;
  /** Present when a client sent it: its time, and the hashes before and after its prediction. */
  readonly client?:
    | {
        readonly cause: Cause;
        readonly time: number | undefined;
        readonly before: number | undefined;
        readonly after: number | undefined;
        /** A wrong prediction is put down to older rules, and the server's run stands. */
        readonly mayBeStale: boolean;
      }
    | undefined;
  /** Throws if the source cannot take this result. The command is then undone, and fails with that error. */
  readonly checkResult?: ((result: Json | undefined) => void) | undefined;
  /** Asked again after each wait, in which another entity's command may have taken its reason away. */
  isStillDue?(): boolean;
  /**
   * Called once the result is on the working state. The source completes the notice, and notes in the
   * entity's tables that the command has run, so that both are stored in the command's own write.
   * Returns whether it changed those tables.
   */
  settle(result: CommandResult, notice: Notice): boolean;
}

/** A handler's run that came to an end, well or badly. */
export type FinishedExecution = Exclude<Execution, { status: "incomplete" }>;

export type CommandResult =
  | {
      readonly status: "confirmed";
      readonly now: number;
      readonly execution: Extract<Execution, { status: "done" }>;
      /** A client had predicted exactly this. */
      readonly wasPredicted: boolean;
      readonly error?: undefined;
      /** What the run wrote, if a client that `mayBeStale` had predicted something else. */
      readonly writes?: readonly FieldWrite[] | undefined;
    }
  | {
      /**
       * - `rejected`: the handler called `reject`, or took a unique value that is another's. That is the game's own answer.
       * - `desync`: the handler succeeded, but the client had predicted another state.
       * - `failed`: the handler threw, or went over a limit.
       */
      readonly status: "rejected" | "desync" | "failed";
      readonly now: number;
      readonly execution: FinishedExecution;
      readonly error: MetaroomError;
      /** What the server's run wrote, if the client's prediction was wrong although it ran on the same history. */
      readonly writes?: readonly FieldWrite[] | undefined;
    }
  | {
      /** No handler ran, for example because there is no such command or the player has no access. */
      readonly status: "refused";
      readonly execution?: undefined;
      readonly error: MetaroomError;
      readonly writes?: undefined;
      /** An entity that the command uses cannot be loaded until somebody mends it. */
      readonly mayPass: boolean;
    };

export type FailedResult = Exclude<CommandResult, { status: "confirmed" }>;

/** Whether the rules are at fault, rather than the game saying no or the caller giving wrong arguments. */
export function isFault({ status, execution }: FailedResult): boolean {
  return status === "failed" && !(execution.status === "failed" && execution.blame === "caller");
}

/** The result of a run in which the handler rejected or threw. */
export function resultOfFailure(
  execution: Extract<Execution, { status: "failed" }>,
  now: number,
  writes?: readonly FieldWrite[],
): Exclude<FailedResult, { status: "refused" }> {
  return {
    status: execution.blame === "game" ? "rejected" : "failed",
    now,
    execution,
    error: execution.error,
    writes,
  };
}
