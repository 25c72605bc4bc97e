/** One step of a job: a batch of visits, and the progress that follows from it. A step may be repeated at any time. */
import { sleep } from "../../../shared/clock.ts";
import type { Key } from "../../../shared/define/refs.ts";
import { pack, unpack } from "../../../shared/value.ts";
import { attemptsFor, delayAfter } from "../delivery/back-off.ts";
import { serverLimits } from "../support/limits.ts";
import { readRange, type RangeParts } from "./index-range.ts";
import type { JobLists, Target } from "./lists.ts";
import { receiptOf, VISIT_MS } from "./receipts.ts";
import type { JobRecord, Progress, Source } from "./records.ts";
import { outcomeOfError, type Outcome, type Visit } from "./visit.ts";

export interface StepParts extends RangeParts {
  readonly lists: JobLists;
  visit(visit: Visit): Promise<Outcome>;
}

export interface Step {
  readonly progress: Progress;
  /** How many entities it went to. */
  readonly visited: number;
}

/** A batch is this much of a second's work, up to the most. */
const BATCH = { share: 0.25, most: 250 };
const COUNTED_AT_ONCE = 2000;

const NO_ANSWER: Outcome = {
  status: "later",
  error: { code: "UNAVAILABLE", message: "The entity did not answer in time." },
};

/** Nothing if there are too many to count. */
async function countKeys({ store, clock, isStopping }: StepParts, type: string): Promise<number | undefined> {
  let after: Key | undefined;
  for (let total = 0; total <= serverLimits.jobs.counted && !isStopping();) {
    const keys = await store.keys(type, "", COUNTED_AT_ONCE, after);
    total += keys.length;
    if (keys.length < COUNTED_AT_ONCE) return total;
    after = keys.at(-1);
    // The embedded store answers without letting anything else run.
    await sleep(clock, 0);
  }
  return undefined;
}

/** Finds out which entities the job is for. */
async function begin(
  parts: StepParts,
  { type, run, index, key }: JobRecord,
): Promise<Pick<Progress, "total" | "source">> {
  if (!index && key === undefined) return { total: await countKeys(parts, type), source: { name: "keys" } };
  let [total, list] = [0, undefined as string | undefined];
  for (const targets of index ? await readRange(parts, type, index) : [[{ key: key! }]]) {
    if (parts.isStopping()) break;
    list = await parts.lists.prepend(run, targets, list);
    total += targets.length;
  }
  return { total, source: list === undefined ? undefined : { name: "list", place: [list, 0] } };
}

async function nextBatch(
  { store, lists }: StepParts,
  { type, run, perSecond }: JobRecord,
  source: Exclude<Source, { name: "new" }>,
): Promise<{ targets: Target[]; rest: Source | undefined }> {
  const size = Math.min(Math.ceil(perSecond * BATCH.share), BATCH.most);
  if (source.name === "list") {
    const { targets, next } = await lists.read(run, source.place, size);
    return { targets, rest: next && { name: "list", place: next } };
  }
  const keys = await store.keys(type, "", size + 1, source.after);
  const rest = keys.length > size ? ({ name: "keys", after: keys[size - 1] } as const) : undefined;
  return { targets: keys.slice(0, size).map((key) => ({ key })), rest };
}

function visitInTime({ clock, visit }: StepParts, request: Visit): Promise<Outcome> {
  return new Promise((resolve) => {
    const cancel = clock.after(serverLimits.jobs.answerMs, () => resolve(NO_ANSWER));
    void visit(request).catch(outcomeOfError).then(resolve).finally(cancel);
  });
}

/** The outcomes in the order of `targets`. There are fewer if the process is stopping. */
async function visitAll(
  parts: StepParts,
  job: JobRecord,
  targets: Target[],
  until: number,
): Promise<Outcome[]> {
  const { type, task, concurrency } = job;
  const common = { ...task, type, until, receipt: receiptOf(job), creates: job.key !== undefined };
  const outcomes: Outcome[] = [];
  let next = 0;
  const work = async (): Promise<void> => {
    while (next < targets.length && !parts.isStopping()) {
      const index = next++;
      const { key, standing } = targets[index]!;
      const args = standing
        ? pack({ ...(unpack(task.args) as object), ...standing }, "The arguments")
        : task.args;
      outcomes[index] = await visitInTime(parts, { ...common, key, args });
    }
  };
  await Promise.all(Array.from({ length: concurrency }, work));
  return outcomes;
}

/** Begins another round, if this one is over and has left entities to be tried again. */
function withNextRound(progress: Progress, now: number): Progress {
  const { source, later, done, rejected, failed, skipped } = progress;
  if (source) return progress;
  if (!later) return { ...progress, total: done + rejected + failed + skipped };
  const attempts = progress.attempts + 1;
  const retryAt = now + delayAfter(attempts);
  return { ...progress, source: { name: "list", place: [later, 0] }, later: undefined, attempts, retryAt };
}

/** `seenAt` is a time at which the job was running. Gives nothing if the process is stopping. */
export async function takeStep(parts: StepParts, job: JobRecord, seenAt: number): Promise<Step | undefined> {
  const { lists, clock } = parts;
  const { progress: before, run } = job;
  const source = before.source!;
  if (source.name === "new") {
    const begun = await begin(parts, job);
    return parts.isStopping() ? undefined : { progress: { ...before, ...begun }, visited: 0 };
  }
  const { targets, rest } = await nextBatch(parts, job, source);
  const outcomes = await visitAll(parts, job, targets, seenAt + VISIT_MS);
  if (parts.isStopping() && (outcomes.length < targets.length || outcomes.some(({ error }) => error)))
    return undefined;

  const by: Record<Outcome["status"], Target[]> = {
    done: [],
    rejected: [],
    skipped: [],
    later: [],
    failed: [],
  };
  for (const [index, { status, error }] of outcomes.entries()) {
    const isGivenUp = status === "later" && before.attempts + 1 >= attemptsFor(error);
    by[isGivenUp ? "failed" : status].push({ ...targets[index]!, ...(error && { error }) });
  }
  const progress: Progress = {
    ...before,
    source: rest,
    done: before.done + by.done.length,
    rejected: before.rejected + by.rejected.length,
    skipped: before.skipped + by.skipped.length,
    failed: before.failed + by.failed.length,
    retrying: before.retrying + by.later.length - (before.attempts > 0 ? targets.length : 0),
    later: await lists.prepend(run, by.later, before.later),
    failures: await lists.prepend(run, by.failed, before.failures),
  };
  return { progress: withNextRound(progress, clock.now()), visited: targets.length };
}
