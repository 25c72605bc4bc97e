/** @jsxImportSource preact */
/** The first page: what is wrong, and the last hour of the whole cluster. */
import type { VNode } from "preact";
import type { Overview, ProcessStatus, Series, Warning } from "../../../shapes.ts";
import { href } from "../core/address.ts";
import { formatDuration, formatNumber } from "../core/format.ts";
import type { Loaded } from "../core/load.ts";
import { Chart } from "../parts/chart.tsx";
import { Badge, Card, Heading, When } from "../parts/layout.tsx";
import { Table } from "../parts/table.tsx";
import { Time } from "../parts/words.tsx";

/** The section that tells more about a kind of warning, and the words of the link to it. */
const LEADS: Partial<Record<Warning["kind"], readonly [string, string]>> = {
  errors: ["incidents", "See the incidents"],
  "dead-letters": ["dead-letters", "See the dead letters"],
  jobs: ["jobs", "See the jobs"],
  config: ["config", "See the config"],
  erasures: ["players", "See the erasures"],
};

function Warnings({ warnings }: Pick<Overview, "warnings">): VNode {
  if (warnings.length === 0) return <Card tone="good" title="All is well" />;
  return (
    <Card tone="bad" title="Needs attention">
      <ul class="warnings">
        {warnings.map(({ kind, text }) => {
          const lead = LEADS[kind];
          return (
            <li>
              {text} {lead && <a href={href([lead[0]])}>{lead[1]}</a>}
            </li>
          );
        })}
      </ul>
    </Card>
  );
}

/** A cluster that started a short while ago is charted from then, but over this long at least. */
const SHORTEST_MS = 300_000;

function Charts({ stepMs, ...hour }: Series): VNode {
  const first = hour.players.findIndex((players) => players !== null);
  const latest = Math.max(hour.times.length - Math.ceil(SHORTEST_MS / stepMs), 0);
  const start = first === -1 ? latest : Math.min(first, latest);
  const lists = Object.entries(hour).map(([name, list]) => [name, list.slice(start)]);
  const { times, ...series } = Object.fromEntries(lists) as typeof hour;
  return (
    <div class="charts">
      <Chart
        title="Players"
        about="Players who have the game open"
        times={times}
        lines={[{ label: "Players", values: series.players }]}
      />
      <Chart
        title="Commands"
        about="Players' commands in a second"
        unit="/s"
        times={times}
        lines={[{ label: "Commands", values: series.commandsPerSecond }]}
      />
      <Chart
        title="Latency"
        about="From arrival to the stored answer"
        unit=" ms"
        times={times}
        lines={[
          { label: "median", values: series.medianMs },
          { label: "p99", values: series.p99Ms },
        ]}
      />
      <Chart
        counts
        title="Errors"
        about="Faults of the rules, and desyncs"
        times={times}
        lines={[{ label: "Errors", values: series.errors }]}
      />
      <Chart
        counts
        title="New dead letters"
        about="Messages, reminders and actions that could not run"
        times={times}
        lines={[{ label: "Dead letters", values: series.deadLetters }]}
      />
    </div>
  );
}

function health(status: ProcessStatus["store" | "redis"]): VNode | undefined {
  return (
    status && <Badge tone={status === "ok" ? "good" : status === "unused" ? "plain" : "bad"}>{status}</Badge>
  );
}

function Processes({ at, processes }: Overview): VNode {
  return (
    <Card title="Processes">
      <Table
        items={processes}
        columns={{
          Process: ({ id, answered }) => (
            <>
              <code>{id}</code> {!answered && <Badge tone="bad">no answer</Badge>}
            </>
          ),
          Build: ({ build }) => <code>{build}</code>,
          "Up for": ({ startedAt }) => startedAt !== undefined && formatDuration(Math.max(at - startedAt, 0)),
          Players: ({ players }) => players !== undefined && formatNumber(players),
          Store: ({ store }) => health(store),
          Redis: ({ redis }) => health(redis),
        }}
      />
    </Card>
  );
}

export function OverviewPage({ overview }: { readonly overview: Loaded<Overview> }): VNode {
  const asOf = overview.data && (
    <>
      The last hour of the whole cluster, as of <Time at={overview.data.at} />
    </>
  );
  return (
    <>
      <Heading title="Overview" about={asOf} />
      <When loaded={overview}>
        {(data) => (
          <>
            {/* An old "All is well" must not stand while the server does not answer. */}
            {!(overview.error && data.warnings.length === 0) && <Warnings warnings={data.warnings} />}
            <Charts {...data.series} />
            <Processes {...data} />
          </>
        )}
      </When>
    </>
  );
}
