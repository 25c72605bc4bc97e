/** Decides what is wrong, and puts it into words. */
import type { JobInfo } from "../../../shared/define/jobs.ts";
import { quote } from "../../../shared/errors.ts";
import { COUNTED_LETTERS } from "../dead-letter-routes.ts";
import type { Warning } from "../shapes.ts";
import type { Pulse } from "./cluster-figures.ts";
import { addStep, emptyStep, latencyOf, type Step } from "./steps.ts";

/** What the store holds that waits for somebody. */
export interface Backlog {
  readonly deadLetters: number;
  readonly jobs: readonly JobInfo[];
  /** Erasures whose last attempt failed. */
  readonly failedErasures: number;
}

export interface Facts {
  readonly now: number;
  readonly pulses: readonly Pulse[];
  readonly missing: readonly string[];
  /** Oldest first, up to the last that has ended, with a gap where no process ran. */
  readonly steps: readonly (Step | undefined)[];
  /** Missing if the store did not give it in time. */
  readonly backlog: Backlog | undefined;
}

/** Five minutes of steps, and one. */
const RECENT = { errors: 30, latency: 6 };
const SLOW_MS = 1000;
/** Some desyncs are to be expected, from players who tamper with the state. */
const DESYNC_SHARE = 0.01;
const FAILED_JOB_MS = 86_400_000;
/** How many processes or jobs a sentence names. */
const NAMED = 5;

type Check = (facts: Facts) => (string | false)[];

const count = (number: number, thing: string): string =>
  `${number.toLocaleString("en")} ${thing}${number === 1 ? "" : "s"}`;

function named(thing: string, things: string, names: readonly string[]): string {
  const rest = names.length > NAMED ? ` and ${names.length - NAMED} more` : "";
  return `${names.length === 1 ? thing : things} ${names.slice(0, NAMED).map(quote).join(", ")}${rest}`;
}

function aboutProcesses(
  pulses: readonly Pulse[],
  isAffected: (pulse: Pulse) => unknown,
  say: (which: string) => string,
): string | false {
  const ids = pulses.filter(isAffected).map(({ id }) => id);
  return ids.length > 0 && say(named("process", "processes", ids));
}

function sumOfLast(steps: Facts["steps"], most: number): Step {
  return steps.slice(-most).reduce<Step>((sum, step) => (step ? addStep(sum, step) : sum), emptyStep(0));
}

/** The worst first. */
const CHECKS: Record<Warning["kind"], Check> = {
  store: ({ pulses, backlog }) => [
    aboutProcesses(
      pulses,
      ({ store }) => store === "down",
      (which) => `The database does not answer ${which}. No command is confirmed there.`,
    ),
    aboutProcesses(
      pulses,
      ({ store }) => store === "stalled",
      (which) => `The database takes no writes from ${which}. Commands wait there.`,
    ),
    !backlog &&
      pulses.every(({ store }) => store !== "down") &&
      "The database did not give the dead letters, jobs and erasures, so they were not checked.",
  ],
  redis: ({ pulses }) => [
    aboutProcesses(
      pulses,
      ({ redis }) => redis === "down",
      (which) => `Redis does not answer ${which}. No command is confirmed there.`,
    ),
  ],
  process: ({ missing }) => [
    missing.length > 0 &&
      `No answer came from ${named("process", "processes", missing)}. Look for a crash, a frozen process or a lost link to Redis.`,
  ],
  errors({ steps }) {
    const { faults, desyncs, commands } = sumOfLast(steps, RECENT.errors);
    return [
      faults > 0 && `The rules had ${count(faults, "fault")} in the last 5 minutes. The incidents say where.`,
      desyncs > commands * DESYNC_SHARE &&
        `Clients had ${count(desyncs, "desync")} in ${count(commands, "command")} in the last 5 minutes. The incidents show what differed.`,
    ];
  },
  latency({ steps }) {
    const ms = latencyOf(sumOfLast(steps, RECENT.latency), 0.99) ?? 0;
    return [
      ms > SLOW_MS &&
        `In the last minute, the slowest hundredth of the commands took ${(ms / 1000).toFixed(1)} s or more.`,
    ];
  },
  "dead-letters"({ backlog }) {
    const waiting = backlog?.deadLetters ?? 0;
    const letters = `${waiting === COUNTED_LETTERS ? "At least " : ""}${count(waiting, "dead letter")}`;
    return [
      waiting > 0 &&
        `${letters} ${waiting === 1 ? "waits" : "wait"} to be run again or discarded. A player may be missing something.`,
    ];
  },
  jobs({ backlog, now }) {
    const jobs = (backlog?.jobs ?? []).filter(
      ({ status, endedAt = now }) => status !== "cancelled" && now - endedAt < FAILED_JOB_MS,
    );
    const stuck = jobs.filter(({ status, problem }) => status === "running" && problem);
    const failed = jobs.filter(({ failed }) => failed > 0);
    const which = (some: JobInfo[]): string =>
      named(
        "Job",
        "Jobs",
        some.map(({ id }) => id),
      );
    return [
      stuck.length > 0 && `${which(stuck)} cannot go on. ${stuck[0]!.problem}`,
      failed.length > 0 &&
        `${which(failed)} had ${count(
          failed.reduce((sum, job) => sum + job.failed, 0),
          "failure",
        )}, which can be run again.`,
    ];
  },
  config: ({ pulses }) => [
    aboutProcesses(
      pulses,
      ({ configProblems }) => configProblems,
      (which) => `The published config does not fit the rules of ${which}. Correct it and publish again.`,
    ),
  ],
  erasures: ({ backlog }) => [
    !!backlog?.failedErasures &&
      `The last attempt failed for ${count(backlog.failedErasures, "erasure")} of a player. It is repeated until it succeeds.`,
  ],
};

export function warningsOf(facts: Facts): Warning[] {
  return Object.entries(CHECKS).flatMap(([kind, check]) =>
    check(facts).flatMap((text) => (text ? [{ kind: kind as Warning["kind"], text }] : [])),
  );
}
