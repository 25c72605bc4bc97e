import type { Command } from "../../../shared/define/command.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import type { Execution } from "../../../shared/execute/types.ts";
import type { FieldWrite } from "../../../shared/protocol.ts";
import type { Json } from "../../../shared/value.ts";
import type { Cause, Step } from "../sync/publisher.ts";

/** A command for the server to run, and what its source needs done with the outcome. */
export interface Task {
  /** A name is looked up and checked against the player's access. A hook or timer is given as it is. */
  readonly command: string | Command;
  readonly args?: Json | undefined;
  readonly argsBytes?: number;
  readonly playerId: string;
  /** Present when a client sent it. */
  readonly client?:
    | {
        readonly cause: Cause;
        readonly time: number | undefined;
        readonly before: number | undefined;
        readonly after: number | undefined;
      }
    | undefined;
  /** Asked again after each wait, in which another entity's command may have taken its reason away. */
  isStillDue?(): boolean;
  /**
   * Called once the outcome is on the working state, to complete the step and to note in the same
   * write that the command has run. Returns whether it changed the entity's data.
   */
  settle(verdict: Verdict, step: Step): boolean;
}

export interface Verdict {
  readonly now: number;
  /** None if the command was refused before it ran. */
  readonly execution?: Execution | undefined;
  readonly result?: Json | undefined;
  readonly error?: MetaroomError | undefined;
  /** The error is the game's own answer, not a fault. */
  readonly rejected?: boolean;
  /** The client's prediction was wrong on the same history. These are the server's writes. */
  readonly writes?: readonly FieldWrite[] | undefined;
}

/** An entity's `init` rejected: the game's own answer, which asking again does not change. */
export class InitRejection extends MetaroomError {}
