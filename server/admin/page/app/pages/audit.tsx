/** @jsxImportSource preact */
import type { VNode } from "preact";
import type { AuditEntry } from "../../../audit.ts";
import type { Place } from "../core/address.ts";
import { withQuery } from "../core/call.ts";
import { Filters } from "../parts/filters.tsx";
import { Card, Heading } from "../parts/layout.tsx";
import { Paged } from "../parts/table.tsx";
import { Packed } from "../parts/tree.tsx";
import { Outcome, PlayerLink, Time, Who } from "../parts/words.tsx";

export function AuditList({
  player,
  limit,
}: {
  readonly player?: string | undefined;
  readonly limit?: number;
}): VNode {
  return (
    <Paged<AuditEntry>
      route={withQuery("audit", { player })}
      limit={limit}
      empty="Nothing so far."
      columns={{
        Time: ({ at }) => <Time at={at} />,
        Action: ({ action }) => action,
        Operator: (entry) => <Who {...entry} />,
        Player: !player && ((entry) => <PlayerLink id={entry.player} />),
        Detail: ({ detail }) => <Packed value={detail} />,
        Outcome: ({ outcome = "unknown" }) => <Outcome outcome={outcome} />,
      }}
    />
  );
}

export function AuditPage({ query: { player } }: Place): VNode {
  return (
    <>
      <Heading title="Audit" about="Every change and export by an operator, the latest first." />
      <Card>
        <Filters fields={{ player: "Player id" }} />
        <AuditList player={player} />
      </Card>
    </>
  );
}
