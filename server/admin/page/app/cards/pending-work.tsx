/** @jsxImportSource preact */
/** What an entity has yet to do: messages and actions on their way, and reminders. */
import type { ComponentChildren, VNode } from "preact";
import type { Activity, PendingDelivery, PendingReminder } from "../../../shapes.ts";
import { counted, formatDuration } from "../core/format.ts";
import { Badge, Card, Faint } from "../parts/layout.tsx";
import { Table } from "../parts/table.tsx";
import { Packed, useSome } from "../parts/tree.tsx";
import { Cause, EntityLink, Time } from "../parts/words.tsx";

type Work = PendingDelivery | PendingReminder;

const SHOWN = 10;

function statusOf(work: Work): ComponentChildren {
  const { attempts, error, retryAt } = work;
  if ("givenUp" in work && work.givenUp)
    return (
      <>
        <Badge tone="bad">given up</Badge> {error && <Cause error={error} />}
      </>
    );
  if (attempts === 0) return <Badge>{"dueAt" in work ? "scheduled" : "on its way"}</Badge>;
  return (
    <>
      <Badge tone="warn">failed {counted(attempts, "time")}</Badge> {error && <Cause error={error} />}
      {retryAt !== undefined && (
        <Faint>
          Next attempt: <Time at={retryAt} />
        </Faint>
      )}
    </>
  );
}

function timeOf(work: Work): ComponentChildren {
  if ("sentAt" in work)
    return (
      <>
        Sent <Time at={work.sentAt} />
      </>
    );
  return (
    <>
      Due <Time at={work.dueAt} />
      {work.everyMs !== undefined && <Faint>and then every {formatDuration(work.everyMs)}</Faint>}
    </>
  );
}

/** Shows nothing if there is none. */
export function PendingWork({ outbox, reminders }: Activity): VNode | null {
  const all = [...outbox, ...reminders];
  const [shown, more] = useSome(all, SHOWN);
  if (all.length === 0) return null;
  return (
    <Card
      title="Pending work"
      tone={all.some(({ attempts }) => attempts > 0) ? "warn" : "plain"}
      about="The game does this by itself, and tries again after a failure. If you do it by hand, it may happen twice."
    >
      <Table<Work>
        items={shown}
        columns={{
          When: timeOf,
          What: (work) => (
            <>
              <strong>{work.name}</strong>
              <Faint>
                {"kind" in work ? work.kind : `reminder ${work.reminder}`}{" "}
                {work.to && (
                  <>
                    to <EntityLink to={work.to} />
                  </>
                )}
              </Faint>
            </>
          ),
          Arguments: ({ args }) => <Packed value={args} />,
          Status: statusOf,
        }}
      />
      {more}
    </Card>
  );
}
