/** A turn clock that does not hold the server's outage against a player. */
import type { Context } from "../define/context.ts";
import type { CommandValue } from "../define/refs.ts";

/** The context of a match whose state has the clock's three fields. */
interface ClockContext extends Pick<Context, "playerId" | "now" | "remind" | "cancelReminder"> {
  /** The fields that the clock keeps: when the turn ends, how often it was extended, and who is subscribed. */
  readonly state: {
    /** When the turn ends, or 0 while the clock is stopped: `t.float64()`. */
    deadline: number;
    /** How often this turn was extended: `t.uint8()`. */
    extensions: number;
    /** The ids of the players who are subscribed: `t.array("string")`. */
    connected: string[];
  };
}

/** How a clock fits into its match. Each function gets the handler's context. */
interface TurnClockOptions<C> {
  /** The name of the clock's reminder. */
  readonly reminder: string;
  /** The server-only command that runs at the deadline. It asks `isUp` first. */
  readonly timeUp: (context: C) => CommandValue;
  /** How much of the turn is left at least after an outage. 0 for a turn that waits for nobody, such as a bot's. */
  readonly graceMs: (context: C) => number;
  /** Whether the caller has a seat, and is no spectator. */
  readonly isPlayer: (context: C) => boolean;
}

/** What `turnClock` returns. */
export interface TurnClock<C> {
  /** Begins a turn of so many milliseconds. */
  start(context: C, ms: number): void;
  /** Ends the turn with no time-out, as when the match is over, and sets `state.deadline` to 0. */
  stop(context: C): void;
  /** For the command `timeUp`: whether the turn is really over. After an outage it extends the turn instead. */
  isUp(context: C): boolean;
  /** For the match's `extend`. They keep `state.connected`, and extend a turn that an outage has interrupted. */
  readonly hooks: Record<"onActivate" | "onJoin" | "onLeave", (context: C) => void>;
}

/** A running server fires a reminder sooner than this after its time, also for a match that is not loaded. */
const LATE_MS = 2000;
/** Even a player who could bring the server down would not hold a turn for ever. */
const MOST_EXTENSIONS = 10;

/**
 * Makes the clock of a turn-based match. A move that is made while the server is down arrives only after it is back,
 * so after an outage the turn lasts for `graceMs` at least. A player's own disconnect never stops the clock.
 */
export function turnClock<C extends ClockContext>(options: TurnClockOptions<C>): TurnClock<C> {
  const { reminder, timeUp, graceMs, isPlayer } = options;

  function setDeadline(context: C, ms: number): void {
    context.state.deadline = context.now + ms;
    context.remind(reminder, { at: context.state.deadline }, timeUp(context));
  }

  function extend(context: C): boolean {
    const { state, now } = context;
    if (state.deadline === 0 || state.extensions >= MOST_EXTENSIONS) return false;
    const grace = graceMs(context);
    if (grace <= 0 || state.deadline >= now + grace) return false;
    state.extensions++;
    setDeadline(context, grace);
    return true;
  }

  return {
    start(context, ms) {
      context.state.extensions = 0;
      setDeadline(context, ms);
    },
    stop({ state, cancelReminder }) {
      state.deadline = 0;
      cancelReminder(reminder);
    },
    isUp(context) {
      const { state, now } = context;
      return state.deadline !== 0 && !(now - state.deadline > LATE_MS && extend(context));
    },
    hooks: {
      // A match whose players have left loads with an empty list. Any other was taken from them by the server.
      onActivate(context) {
        if (context.state.connected.length === 0) return;
        context.state.connected = [];
        extend(context);
      },
      onJoin(context) {
        if (isPlayer(context)) context.state.connected.push(context.playerId);
      },
      onLeave({ state, playerId }) {
        state.connected = state.connected.filter((id) => id !== playerId);
      },
    },
  };
}
