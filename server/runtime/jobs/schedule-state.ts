/** A schedule as it is stored, and what time and deploys make of it. */
import type { ScheduleInfo } from "../../../shared/define/jobs.ts";
import type { CronSchedule } from "../../../shared/define/schedules.ts";
import { serverLimits } from "../support/limits.ts";
import { latestTimes, nextTime } from "./calendar.ts";

export interface ScheduleState extends Omit<ScheduleInfo, "name" | "next"> {
  /** Every time up to this one has fired, is waiting, or was skipped. It never goes back. */
  readonly seen: number;
  /** The state outlasts its schedule, so that no time fires twice if the removal is rolled back. */
  readonly isRemoved?: boolean | undefined;
}

/** Adds the times up to `until` to those that wait, and skips the earliest if there are more than `most`. */
function withTimes(state: ScheduleState, until: number, most: number): ScheduleState {
  const times = latestTimes(state, state.seen, until, most + 1);
  if (times.length === 0) return state;
  const all = [...state.waiting, ...times];
  const next = { ...state, seen: times.at(-1)!, waiting: all.slice(-most) };
  if (all.length <= most) return next;
  return {
    ...next,
    skipped: { from: state.waiting[0] ?? nextTime(state, state.seen)!, to: all.at(-most - 1)! },
  };
}

/**
 * The state at `now`, for a process that has been running since `startedAt` and declares the schedule like this.
 * A new or changed expression counts from that start. Until then the one before it does.
 */
export function bringUpToDate(
  stored: ScheduleState | undefined,
  declared: CronSchedule | undefined,
  startedAt: number,
  now: number,
): ScheduleState {
  if (!declared) return { ...stored!, isRemoved: true, waiting: [], problem: undefined };
  const { cron, timeZone, catchUp = serverLimits.schedules.catchUp } = declared;
  let state = stored ?? { cron, timeZone, seen: startedAt, waiting: [] };
  if (state.isRemoved || state.cron !== cron || state.timeZone !== timeZone) {
    if (!state.isRemoved) state = withTimes(state, startedAt, catchUp);
    state = { ...state, cron, timeZone, seen: Math.max(state.seen, startedAt), isRemoved: undefined };
  }
  return withTimes(state, now, catchUp);
}
