/** @jsxImportSource preact */
/** One job: its progress, its failures, and the buttons that steer it. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { JobFailure, JobInfo, JobPace } from "../../../../../shared/define/jobs.ts";
import { call, path } from "../core/call.ts";
import { counted, formatNumber } from "../core/format.ts";
import { OFTEN, useLoad } from "../core/load.ts";
import { done } from "../core/notices.ts";
import { useEditor, type Draft } from "../forms/editor.tsx";
import { Ask, Button, Dialog, Opens, RoleNote } from "../parts/actions.tsx";
import { Badge, Card, Facts, Heading, Problem, When } from "../parts/layout.tsx";
import { Paged } from "../parts/table.tsx";
import { Packed, Value } from "../parts/tree.tsx";
import { Cause, EntityLink, Time } from "../parts/words.tsx";

interface Props {
  readonly job: JobInfo;
}

export const LIVE = { everyMs: 2000 };

const PACE = {
  type: "object",
  properties: {
    perSecond: { type: "integer", minimum: 1, title: "Entities in a second" },
    concurrency: { type: "integer", minimum: 1, title: "Entities at the same time" },
  },
};

export const workOf = ({ type, command }: JobInfo): string =>
  command ? `${type}.${command}` : `Migration of ${type}`;

export function usePace(first: JobPace): { element: VNode; read(): JobPace | undefined } {
  const [draft, setDraft] = useState<Draft>({ value: first });
  const { element, read } = useEditor("Pace", PACE, draft, setDraft);
  return {
    element,
    read() {
      const text = read();
      return text === undefined ? undefined : JSON.parse(text || "{}");
    },
  };
}

export function Status({ job: { status, failed, problem } }: Props): VNode {
  return (
    <>
      <Badge tone={status === "done" ? "good" : status === "paused" ? "warn" : "plain"}>{status}</Badge>{" "}
      {problem && <Badge tone="bad">stuck</Badge>}{" "}
      {failed > 0 && <Badge tone="bad">{formatNumber(failed)} failed</Badge>}
    </>
  );
}

export function Progress({ job }: Props): VNode {
  const visited = job.done + job.rejected + job.failed + job.skipped;
  // Entities may have come or gone since the job counted them.
  const total = job.status === "done" ? visited : job.total && Math.max(job.total, visited);
  const share = job.status === "done" ? 1 : total ? visited / total : 0;
  return (
    <div class="progress">
      <progress aria-label={`Progress of ${job.id}`} value={share} />
      <span>
        {total === undefined
          ? `${formatNumber(visited)} so far`
          : `${formatNumber(visited)} of ${formatNumber(total)}`}
      </span>
    </div>
  );
}

function PaceDialog({ job: { id, perSecond, concurrency }, close }: Props & { close(): void }): VNode {
  const pace = usePace({ perSecond, concurrency });
  async function save(): Promise<string | undefined> {
    const given = pace.read();
    return given && call(path("jobs", id, "pace"), "PUT", given).then(() => "The job has its new pace.");
  }
  return (
    <Dialog title="Change the pace" confirm="Save" run={save} close={close}>
      {pace.element}
    </Dialog>
  );
}

function Controls({ job }: Props): VNode {
  const { id, status, failed } = job;
  const steer = (verb: string, message: string): Promise<string> =>
    call(path("jobs", id, verb), "POST", {}).then(() => message);
  return (
    <>
      {status === "running" && (
        <Button label="Pause" needs="admin" run={() => steer("pause", "The job is paused.").then(done)} />
      )}
      {status === "paused" && (
        <Button label="Resume" needs="admin" run={() => steer("resume", "The job goes on.").then(done)} />
      )}
      {(status === "running" || status === "paused") && (
        <>
          <Opens label="Change the pace" needs="admin">
            {(close) => <PaceDialog job={job} close={close} />}
          </Opens>
          <Ask
            label="Cancel the job"
            needs="admin"
            look="danger"
            title="Cancel this job for good?"
            run={() => steer("cancel", "The job is cancelled.")}
          >
            <p>It cannot be resumed, and what it has done is not undone.</p>
          </Ask>
        </>
      )}
      {status === "done" && failed > 0 && (
        <Ask
          label="Run the failures again"
          needs="admin"
          title="Run the failures again?"
          run={() => steer("retry", "The failures run again.")}
        >
          <p>The job goes back to {counted(failed, "entity", "entities")}, and leaves the others alone.</p>
        </Ask>
      )}
      <RoleNote needs="admin" to="steer a job" />
    </>
  );
}

function Details({ job }: Props): VNode {
  const { id, type, key, args, index, problem } = job;
  return (
    <>
      <Heading
        title={workOf(job)}
        badges={<Status job={job} />}
        about={
          <>
            Job <code>{id}</code>
          </>
        }
      >
        <Controls job={job} />
      </Heading>
      {problem && <Problem>{problem}</Problem>}
      <Card title="Progress">
        <Progress job={job} />
        <Facts
          of={{
            Done: formatNumber(job.done),
            "Rejected by the rules": formatNumber(job.rejected),
            Failed: formatNumber(job.failed),
            "Erased before their turn": formatNumber(job.skipped),
            "To be tried again": formatNumber(job.retrying),
          }}
        />
      </Card>
      <Card title="Plan">
        <Facts
          of={{
            Started: <Time at={job.startedAt} />,
            Ended: job.endedAt !== undefined && <Time at={job.endedAt} />,
            Pace: `${formatNumber(job.perSecond)} in a second, ${job.concurrency} at the same time`,
            Entity: key !== undefined && <EntityLink to={{ type, key }} />,
            Index: index && <Value value={index} />,
            Arguments: args !== undefined && <Packed value={args} />,
          }}
        />
      </Card>
      {job.failed > 0 && (
        <Card tone="bad" title="Failures">
          <Paged<JobFailure>
            route={path("jobs", id, "failures")}
            {...OFTEN}
            columns={{
              Entity: ({ key }) => <EntityLink to={{ type, key }} />,
              Cause: (failure) => <Cause error={failure} />,
            }}
          />
        </Card>
      )}
    </>
  );
}

export function JobPage({ id }: { readonly id: string }): VNode {
  return (
    <When loaded={useLoad<JobInfo>(path("jobs", id), LIVE)} title={`Job ${id}`}>
      {(job) => <Details job={job} />}
    </When>
  );
}
