/** @jsxImportSource preact */
import type { VNode } from "preact";
import type { Incident } from "../../../../runtime/commands/incidents.ts";
import { href, type Place } from "../core/address.ts";
import { path, withQuery } from "../core/call.ts";
import { useLoad } from "../core/load.ts";
import { Filters } from "../parts/filters.tsx";
import { Badge, Card, Facts, Heading, When } from "../parts/layout.tsx";
import { Paged, Table } from "../parts/table.tsx";
import { Packed, Tree } from "../parts/tree.tsx";
import { Cause, EntityLink, PlayerLink, Time } from "../parts/words.tsx";

const KINDS: Readonly<Record<Incident["kind"], string>> = {
  fault: "The game's code failed, and the command changed nothing.",
  desync: "The player's device and the server got different results, and the command was undone.",
  stale: "The player's device had older rules and got another result. The server's result stood.",
  undelivered: "A message, reminder or action was given up.",
};

export function IncidentList({
  player,
  limit,
}: {
  readonly player?: string | undefined;
  readonly limit?: number;
}): VNode {
  return (
    <Paged<Incident>
      route={withQuery("incidents", { player })}
      limit={limit}
      columns={{
        Time: ({ now }) => <Time at={now} />,
        Kind: ({ kind }) => <Badge tone="bad">{kind}</Badge>,
        Command: ({ id, type, command }) => <a href={href(["incidents", id])}>{`${type}.${command}`}</a>,
        Player: !player && ((incident) => <PlayerLink id={incident.player} />),
        "What went wrong": ({ differences = [], error }) =>
          differences
            .map(({ field, client, server }) => `${field}: client ${client}, server ${server}`)
            .join("; ") || error.message,
      }}
    />
  );
}

function Details({ incident }: { readonly incident: Incident }): VNode {
  const { id, kind, type, key, command, now, player, error, args, differences, before } = incident;
  return (
    <>
      <Heading title={`${type}.${command}`} badges={<Badge tone="bad">{kind}</Badge>} about={KINDS[kind]} />
      <Card>
        <p>
          <Cause error={error} />
        </p>
        <Facts
          of={{
            Time: <Time at={now} />,
            Player: <PlayerLink id={player} />,
            Entity: <EntityLink to={{ type, key }} label={`${type} ${key}`} />,
            Arguments: args !== undefined && <Packed value={args} />,
            "Replay it": before && <code>metaroom replay GAME --incident {id}</code>,
          }}
        />
      </Card>
      {differences && (
        <Card title="Fields that differ">
          <Table
            items={differences}
            columns={{
              Field: ({ field }) => <code>{field}</code>,
              Client: ({ client }) => <code>{client}</code>,
              Server: ({ server }) => <code>{server}</code>,
            }}
          />
        </Card>
      )}
      {before?.map(({ type, key, state }) => (
        <Card title={`State of ${type} ${key} before`}>
          <Tree isStored name={`${type} ${key}`} value={state} />
        </Card>
      ))}
    </>
  );
}

export function IncidentsPage({ steps: [id], query: { player } }: Place): VNode {
  const loaded = useLoad<Incident>(id === undefined ? undefined : path("incidents", id));
  if (id !== undefined) {
    return (
      <When loaded={loaded} title="Incident">
        {(incident) => <Details incident={incident} />}
      </When>
    );
  }
  return (
    <>
      <Heading
        title="Incidents"
        about="Faults in the game's code, desyncs, and work that was given up. Each is for a developer."
      />
      <Card>
        <Filters fields={{ player: "Player id" }} />
        <IncidentList player={player} />
      </Card>
    </>
  );
}
