/** The times of a schedule. This is the only file that uses the cron library, and it never lets that set a timer. */
import { Cron } from "croner";
import type { Backend } from "../../../shared/define/backend.ts";
import { checkName, checkOptions, COUNT, HANDLER, refuse, type Rule } from "../../../shared/define/check.ts";
import type { CronSchedule } from "../../../shared/define/schedules.ts";
import { messageOf, quote } from "../../../shared/errors.ts";
import { serverLimits } from "../support/limits.ts";

export type Calendar = Pick<CronSchedule, "cron" | "timeZone">;

const MINUTE_MS = 60_000;
const { catchUp } = serverLimits.schedules;

const parse = ({ cron, timeZone }: Calendar): Cron => new Cron(cron, { timezone: timeZone, mode: "5-part" });

/** The first time after `after`. */
export function nextTime(calendar: Calendar, after: number): number | undefined {
  return parse(calendar).nextRun(new Date(after))?.getTime();
}

/** The latest `count` times after `after` and up to `until`, in order. It does not go through those before them. */
export function latestTimes(calendar: Calendar, after: number, until: number, count: number): number[] {
  const cron = parse(calendar);
  for (let span = count * MINUTE_MS; ; span *= 2) {
    const from = Math.max(after, until - span);
    const times: number[] = [];
    for (let time = cron.nextRun(new Date(from)); time && time.getTime() <= until; time = cron.nextRun(time))
      times.push(time.getTime());
    if (from === after || times.length >= count) return times.slice(-count);
  }
}

function isTimeZone(timeZone: unknown): boolean {
  try {
    return typeof timeZone === "string" && !!new Intl.DateTimeFormat("en", { timeZone });
  } catch {
    return false;
  }
}

const RULES: Record<string, Rule> = {
  // The library takes text with a colon for a single date.
  cron: ['five fields, such as "0 6 * * MON"', (value) => typeof value === "string" && !value.includes(":")],
  timeZone: ['the name of a time zone, such as "Europe/Berlin" or "UTC"', isTimeZone],
  catchUp: [
    `a whole number from 1 to ${catchUp}`,
    (value) => COUNT[1](value) && (value as number) <= catchUp,
  ],
  run: ["a synchronous function", HANDLER[1]],
};

/** Throws `BAD_DEFINITION` for a schedule that could never fire. */
export function checkSchedules(schedules: Backend["schedules"] = {}): void {
  for (const [name, schedule] of Object.entries(schedules)) {
    checkName("A schedule's name", name);
    checkOptions(`Schedule "${name}"`, schedule, RULES, ["cron", "timeZone", "run"]);
    const where = `Schedule "${name}": ${quote(schedule.cron)}`;
    let first: number | undefined;
    try {
      first = nextTime(schedule, Date.UTC(2000, 0));
    } catch (error) {
      refuse(
        `${where} is no cron expression of five fields, from minute to day of the week. ${messageOf(error)}`,
      );
    }
    if (first === undefined) refuse(`${where} names a day that never comes.`);
  }
}
