import type { Command } from "../../shared/define/command.ts";
import type { Effect } from "../../shared/execute/types.ts";
import type { RandomState } from "../../shared/random.ts";
import type { Change } from "../../shared/state/change.ts";
import type { Json } from "../../shared/value.ts";
import type { Call } from "./call.ts";
import type { Channel } from "../sync/subscription.ts";

/** What a prediction did to one entity. */
export interface Part {
  readonly channel: Channel;
  readonly changes: readonly Change[];
  readonly random: readonly [before: RandomState, after: RandomState];
  readonly hash: readonly [before: number, after: number];
}

export interface Prediction {
  readonly effects: readonly Effect[];
  /** `historyHash` of all the entities. */
  readonly before: number;
  readonly after: number;
}

/** A command that the server has not yet confirmed on every entity that it was predicted on. */
export interface Pending {
  readonly channel: Channel;
  readonly command: Command;
  args: Json | undefined;
  readonly time: number;
  readonly call: Call;
  /** The names of the events that its first prediction raised. */
  raised: string[];
  prediction: Prediction | undefined;
  /** Its changes that are on the replicas and not yet in the confirmed state. */
  parts: Part[];
  /** Set when it is queued. */
  seq: number | undefined;
  /** Set when it is first sent, to the confirmed revision of that moment. */
  since: number | undefined;
  /** The prediction whose hashes were sent. */
  sent: Prediction | undefined;
  /** It has run on the server, so it is not predicted again. */
  landed: boolean;
  answered: boolean;
  /** From its answer: the revision of each other entity that holds it. */
  revisions: Readonly<Record<string, number>> | undefined;
}
