/** `metaroom jobs` asks a running server, so it needs neither the game's rules nor the store. */
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import type { JobFailure, JobInfo, ScheduleInfo } from "../../shared/define/jobs.ts";
import { hasCode, messageOf, MetaroomError, quote } from "../../shared/errors.ts";
import { adminClient, type AdminClient } from "../admin/client.ts";
import { printable } from "../replay/report.ts";
import { loadSettings } from "../settings/settings.ts";
import { progressPrinter } from "./progress.ts";

const TEXT = { type: "string" } as const;
const FLAG = { type: "boolean" } as const;
const OPTIONS = {
  ...{ url: TEXT, json: FLAG, wait: FLAG, status: TEXT },
  ...{ id: TEXT, args: TEXT, index: TEXT, "per-second": TEXT, concurrency: TEXT },
};
const PACE = ["per-second", "concurrency"];

/** For each verb, the words that follow it and its options beside `--url` and `--json`. */
const VERBS: Record<string, readonly [words: readonly string[], options: readonly string[]]> = {
  list: [[], ["status"]],
  start: [
    ["TYPE", "COMMAND"],
    ["id", "args", "index", "wait", ...PACE],
  ],
  migrate: [["TYPE"], ["id", "wait", ...PACE]],
  show: [["ID"], ["wait"]],
  failures: [["ID"], []],
  pause: [["ID"], []],
  resume: [["ID"], ["wait"]],
  cancel: [["ID"], []],
  retry: [["ID"], ["wait"]],
  pace: [["ID"], PACE],
  schedules: [[], []],
};

const POLL_MS = 250;
/** `--wait` outlasts a restart of the server that takes no longer than this. */
const AWAY_MS = 60_000;

function refuse(problem: string): never {
  throw new MetaroomError("INVALID_ARGS", problem);
}

function checkUsage(verb: string, words: readonly string[], options: readonly string[]): void {
  if (!Object.hasOwn(VERBS, verb))
    refuse(`There is no ${quote(verb)}. Use one of ${Object.keys(VERBS).join(", ")}.`);
  const [expected, allowed] = VERBS[verb]!;
  if (words.length !== expected.length) refuse(`Write it as: metaroom jobs ${[verb, ...expected].join(" ")}`);
  const stray = options.find((name) => ![...allowed, "url", "json"].includes(name));
  if (stray) refuse(`"${verb}" takes no --${stray}.`);
}

function parseJson(flag: string, text: string | undefined): unknown {
  try {
    return text === undefined ? undefined : JSON.parse(text);
  } catch (error) {
    return refuse(`--${flag} is not JSON: ${messageOf(error)}`);
  }
}

/** What is no number goes as it is, for the server to say what it must be. */
const numberOf = (text: string | undefined): unknown => (text && /^\d+$/.test(text) ? Number(text) : text);
const timeOf = (ms: number | undefined): string => (ms === undefined ? "none" : new Date(ms).toISOString());

function describeJob(job: JobInfo): string {
  const { id, status, type, command = "migrate", key, index, total = "?", problem } = job;
  const target = [type, key, index?.name].filter((part) => part !== undefined).join(" ");
  const others = (["rejected", "failed", "skipped", "retrying"] as const).filter((count) => job[count] > 0);
  const counts = [`${job.done} of ${total} done`, ...others.map((count) => `${job[count]} ${count}`)];
  return `${id}  ${status}  ${command} on ${target}  ${counts.join(", ")}${problem ? `  ${problem}` : ""}`;
}

function describeSchedule({ name, cron, timeZone, last, next, waiting, problem }: ScheduleInfo): string {
  const notes = [waiting.length > 0 && `${waiting.length} waiting`, problem].filter(Boolean);
  return [name, `${cron} (${timeZone})`, `last ${timeOf(last?.due)}`, `next ${timeOf(next)}`, ...notes].join(
    "  ",
  );
}

const describeFailure = ({ key, code, message }: JobFailure): string => `${key}  ${code}  ${message}`;

async function* eachRow<Row>(
  client: AdminClient,
  path: string,
  query: Record<string, string> = {},
): AsyncGenerator<Row> {
  for (;;) {
    const url = `${path}?${new URLSearchParams({ ...query, limit: "200" })}`;
    const { found, more, next } = await client.call<{ found: Row[]; more: boolean; next?: string }>(
      "GET",
      url,
    );
    yield* found;
    if (!more) return;
    query = { ...query, ...(next ? { after: next } : { before: (found.at(-1) as JobInfo).id }) };
  }
}

async function waitFor(client: AdminClient, job: JobInfo): Promise<JobInfo> {
  const progress = progressPrinter();
  for (let heardAt = performance.now(); job.status === "running";) {
    progress(() => printable(describeJob(job)));
    await sleep(POLL_MS);
    try {
      job = await client.call("GET", `jobs/${encodeURIComponent(job.id)}`);
      heardAt = performance.now();
    } catch (error) {
      if (!hasCode(error, "UNAVAILABLE") || performance.now() - heardAt > AWAY_MS) throw error;
    }
  }
  return job;
}

export async function run(args: string[]): Promise<void> {
  const { positionals, values } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const [verb = "list", ...words] = positionals;
  checkUsage(verb, words, Object.keys(values));
  const [first = "", command] = words;
  const { port, adminPassword } = loadSettings();
  const client = adminClient(values.url ?? `http://127.0.0.1:${port}`, "--url", adminPassword);
  const path = `jobs/${encodeURIComponent(first)}`;
  const print = <Row>(row: Row, describe: (row: Row) => string): void =>
    console.log(printable(values.json ? JSON.stringify(row) : describe(row)));
  const printAll = async <Row>(rows: AsyncIterable<Row>, describe: (row: Row) => string): Promise<void> => {
    let count = 0;
    for await (const row of rows) {
      print(row, describe);
      count++;
    }
    if (count === 0) console.error("There are none.");
  };
  if (verb === "list")
    return printAll(eachRow<JobInfo>(client, "jobs", { status: values.status ?? "" }), describeJob);
  if (verb === "failures") return printAll(eachRow<JobFailure>(client, `${path}/failures`), describeFailure);
  if (verb === "schedules") return printAll(eachRow<ScheduleInfo>(client, "schedules"), describeSchedule);

  const pace = { perSecond: numberOf(values["per-second"]), concurrency: numberOf(values.concurrency) };
  const what = { command, args: parseJson("args", values.args), index: parseJson("index", values.index) };
  const start = { id: values.id, type: first, ...pace, ...(verb === "migrate" ? { migrate: true } : what) };
  let job: JobInfo;
  if (verb === "start" || verb === "migrate") job = await client.call("POST", "jobs", start);
  else if (verb === "pace") job = await client.call("PUT", `${path}/pace`, pace);
  else
    job = await (verb === "show"
      ? client.call<JobInfo>("GET", path)
      : client.call<JobInfo>("POST", `${path}/${verb}`));
  if (values.wait) job = await waitFor(client, job);
  print(job, describeJob);
  if (values.wait && (job.status !== "done" || job.failed > 0)) process.exitCode = 1;
}
