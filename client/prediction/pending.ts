import type { Command } from "../../shared/define/command.ts";
import type { Effect } from "../../shared/execute/types.ts";
import type { AnswerDetail } from "../../shared/protocol.ts";
import type { RandomState } from "../../shared/random.ts";
import type { Change } from "../../shared/state/change.ts";
import type { Json } from "../../shared/value.ts";
import type { Call } from "./call.ts";
import type { EntityCopy } from "./entity-copy.ts";

/** What a prediction did to one entity. A command with `uses` has a part for each entity that it changed. */
export interface Part {
  readonly copy: EntityCopy;
  readonly changes: readonly Change[];
  readonly random: readonly [before: RandomState, after: RandomState];
  readonly hash: readonly [before: number, after: number];
}

export interface Prediction {
  readonly effects: readonly Effect[];
  /** `historyHash` of all the command's entities, before and after it ran. */
  readonly before: number;
  readonly after: number;
}

/**
 * What the client knows of the command's run on the server. Only a `waiting` command is predicted again.
 *
 *   waiting      → ran       a snapshot, or another entity's update, holds the command before its answer is here
 *   waiting, ran → answered  the answer has arrived, or the client has failed the command itself
 *
 * `revisions` names, for each other entity that the command changed, the revision that holds it.
 */
type Progress =
  | { readonly kind: "waiting" | "ran" }
  | { readonly kind: "answered"; readonly revisions: AnswerDetail["revisions"] };

const WAITING: Progress = { kind: "waiting" };

/** A command that the server has not yet confirmed on every entity that it was predicted on. */
export class Pending {
  /** The entity that the command was called on. */
  readonly copy: EntityCopy;
  readonly command: Command;
  readonly args: Json | undefined;
  readonly time: number;
  readonly call: Call;
  /** The names of the events that the first prediction raised. The answer does not raise these again. */
  readonly raised: string[] = [];
  prediction: Prediction | undefined;
  /** The predicted changes that are on the replicas and not yet in the confirmed state. */
  parts: Part[] = [];
  /** The command's number, from when it enters the outbox. */
  seq: number | undefined;
  /** The revision that was confirmed when the command was first sent. Undefined while it is unsent. */
  since: number | undefined;
  /** The prediction whose hashes were sent, kept to explain a desync. */
  sentPrediction: Prediction | undefined;
  #progress = WAITING;

  constructor(copy: EntityCopy, command: Command, args: Json | undefined, time: number, call: Call) {
    this.copy = copy;
    this.command = command;
    this.args = args;
    this.time = time;
    this.call = call;
  }

  get isWaiting(): boolean {
    return this.#progress.kind === "waiting";
  }

  get isAnswered(): boolean {
    return this.#progress.kind === "answered";
  }

  markRan(): void {
    if (this.isWaiting) this.#progress = { kind: "ran" };
  }

  markAnswered(revisions?: AnswerDetail["revisions"]): void {
    this.#progress = { kind: "answered", revisions };
  }

  /** Whether the answer is here, and another entity's confirmed state has reached the revision that it names. */
  isConfirmedOn({ id, revision }: EntityCopy): boolean {
    return this.#progress.kind === "answered" && revision >= (this.#progress.revisions?.[id] ?? 0);
  }
}
