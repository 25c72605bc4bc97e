import type { MetaroomError } from "../../../shared/errors.ts";
import type { Effect, GameEvent } from "../../../shared/execute/types.ts";
import type { Answer, FrameDetail } from "../../../shared/protocol.ts";
import type { RandomState } from "../../../shared/random.ts";
import type { Change } from "../../../shared/state/change.ts";
import type { SharedMirror } from "./shared-mirror.ts";
import type { Subscriber } from "./subscriber.ts";

/** The client's command that caused a change. It may have been sent to another entity. */
export interface Cause {
  readonly client: string;
  readonly entityId: string;
  readonly seq: number;
}

/** Why a notice will not be told. */
export interface Loss {
  readonly reason: MetaroomError;
  /** If its write was on its way and may have landed: the document that the write was made on. */
  readonly base?: { readonly revision: number; readonly writer: string } | undefined;
}

/** What an entity has to tell after a command or a join. It is held back until all before it is stored. */
export interface Notice {
  /** `Publisher.seal` drops them unless a mirror will need them. */
  changes?: readonly Change[] | undefined;
  events?: readonly GameEvent[] | undefined;
  cause?: Cause | undefined;
  /** The subscriber who sent the command. It gets `answer`, which already holds its share of the events. */
  origin?: Subscriber | undefined;
  answer?: Answer;
  /** For a command from `origin`: whether that client can tell the new state without a delta. */
  isForeseen?: boolean | undefined;
  /** A new subscriber, who gets the whole state with this detail. */
  joins?: readonly [Subscriber, () => FrameDetail];
  /** Called once the notice has been told, or with the loss if the entity was dropped before that. */
  done?: ((lost?: Loss) => void) | undefined;
  /** The command whose changes these are, in case the store refuses them. */
  request?: { readonly id: string } | undefined;
  // `Publisher.seal` sets the rest.
  mark?: Mark;
  view?: View | undefined;
  revoked?: Subscriber[];
  /** The players whom the entity's `presence` named right after the notice. */
  named?: ReadonlySet<string>;
}

/** Every member is set from the start, so that the notices of all commands have one layout in memory. */
export function noticeOf(effect?: Effect): Notice {
  const [changes, events, none] = [effect?.changes, effect?.events, undefined];
  return {
    changes,
    events,
    origin: none,
    answer: none,
    isForeseen: none,
    done: none,
    request: none,
    mark: none,
  };
}

/** The entity's random stream and hashes, as they were right after a notice was made. */
export interface Mark {
  readonly random: RandomState;
  /** Of what everyone sees. */
  readonly hash: number;
  /** What their own fields add to `hash`, for the players who join or whose fields the notice changes. */
  readonly own: ReadonlyMap<string, number> | undefined;
  readonly turn: MirrorTurn | undefined;
}

/** What becomes of a feed's mirror when a notice is told. `mirror-turns.ts` says why. */
export interface MirrorTurn {
  readonly feed: Feed;
  /** A mirror for a feed that had none. It holds the notice's changes already. */
  readonly rebuilt: SharedMirror | undefined;
  /** Whether the feed goes on without a mirror afterwards. */
  readonly drops: boolean;
}

/** What all of an entity's subscribers share. It lasts from the first one's join until the last has left. */
export interface Feed {
  mirror: SharedMirror | undefined;
  /** How many more foreseen commands it takes to drop the mirror, counted as they run. At 0 there will be none. */
  untilDrop: number;
  /** The mirror is made from the working state, so it skips the changes that came before its first join. */
  started: boolean;
  random: RandomState;
}

/** One player's subscribers, who see the same parts of the state. */
export interface View {
  readonly feed: Feed;
  subscribers: readonly Subscriber[];
  /** What the player's overlay starts with, until their first join is told. */
  ownFields: readonly Change[] | undefined;
  /** What the player's own fields add to the hash. */
  ownHash: number;
}
