/** @jsxImportSource preact */
/** Jobs and schedules. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { JobInfo, ScheduleInfo } from "../../../../../shared/define/jobs.ts";
import { useCommandChoice } from "../cards/command.tsx";
import { go, href, type Place } from "../core/address.ts";
import { attempt } from "../core/attempts.ts";
import { call, withQuery } from "../core/call.ts";
import { counted } from "../core/format.ts";
import { OFTEN } from "../core/load.ts";
import { useSession } from "../core/session.ts";
import { Dialog, Opens, RoleNote } from "../parts/actions.tsx";
import { Filters } from "../parts/filters.tsx";
import { Select } from "../parts/inputs.tsx";
import { Card, Faint, Heading } from "../parts/layout.tsx";
import { Paged } from "../parts/table.tsx";
import { Time } from "../parts/words.tsx";
import { JobPage, LIVE, Progress, Status, usePace, workOf } from "./job.tsx";

const WORKS = [
  ["command", "Run a command"],
  ["migrate", "Migrate the stored state"],
] as const;

function StartDialog({ close }: { close(): void }): VNode {
  const { profile, entities } = useSession().game;
  const [type, setType] = useState(profile);
  const [work, setWork] = useState("command");
  const choice = useCommandChoice(type);
  const pace = usePace({});
  async function start(): Promise<string | undefined> {
    const what = work === "migrate" ? { migrate: true } : choice.read();
    const speed = what && pace.read();
    if (!speed) return undefined;
    const job = await attempt(JSON.stringify(["jobs", type, what]), (id) =>
      call<JobInfo>("jobs", "POST", { id, type, ...what, ...speed }),
    );
    go(href(["jobs", job.id]));
    return "The job has started.";
  }
  return (
    <Dialog title="Start a job" confirm={`Start on every ${type}`} look="danger" run={start} close={close}>
      <p>A job goes over every entity of a type, once. You can stop it, but not undo what it has done.</p>
      <Select label="Type" options={Object.keys(entities)} value={type} onChange={setType} />
      <Select label="Work" options={WORKS} value={work} onChange={setWork} />
      {work === "command" && choice.element}
      {pace.element}
    </Dialog>
  );
}

function Schedules(): VNode {
  return (
    <Card title="Schedules">
      <Paged<ScheduleInfo>
        route="schedules"
        empty="The backend declares none."
        {...OFTEN}
        columns={{
          Name: ({ name }) => <strong>{name}</strong>,
          When: ({ cron, timeZone }) => (
            <>
              <code>{cron}</code> {timeZone}
            </>
          ),
          Last: ({ last }) =>
            last?.job ? (
              <a href={href(["jobs", last.job])}>
                <Time at={last.due} />
              </a>
            ) : (
              <Time at={last?.due} />
            ),
          Next: ({ next }) => <Time at={next} />,
          Notes: ({ waiting, skipped, problem }) => (
            <>
              {problem && <p class="wrong">{problem}</p>}
              {waiting.length > 0 && <p>{counted(waiting.length, "time waits", "times wait")}.</p>}
              {skipped && (
                <Faint>
                  Skipped from <Time at={skipped.from} /> to <Time at={skipped.to} />.
                </Faint>
              )}
            </>
          ),
        }}
      />
    </Card>
  );
}

export function JobsPage({ steps: [id], query: { status } }: Place): VNode {
  if (id !== undefined) return <JobPage id={id} />;
  return (
    <>
      <Heading title="Jobs" about="A job runs one command on each of many entities, exactly once.">
        <Opens label="Start a job" needs="admin" look="main">
          {(close) => <StartDialog close={close} />}
        </Opens>
        <RoleNote needs="admin" to="start or steer a job" />
      </Heading>
      <Card>
        <Filters
          fields={{
            status: { label: "Status", options: [["", "Any"], "running", "paused", "done", "cancelled"] },
          }}
        />
        <Paged<JobInfo>
          route={withQuery("jobs", { status })}
          limit={20}
          {...LIVE}
          columns={{
            Job: (job) => (
              <>
                <a href={href(["jobs", job.id])}>{workOf(job)}</a>
                <Faint>{job.id}</Faint>
              </>
            ),
            Started: ({ startedAt }) => <Time at={startedAt} />,
            Status: (job) => <Status job={job} />,
            Progress: (job) => <Progress job={job} />,
          }}
        />
      </Card>
      <Schedules />
    </>
  );
}
