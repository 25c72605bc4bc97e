/** @jsxImportSource preact */
import type { VNode } from "preact";
import type { Erasure } from "../../../../runtime/erasing/eraser.ts";
import type { Page } from "../../../shapes.ts";
import { OFTEN, useLoad } from "../core/load.ts";
import { Card, Faint, Problem } from "../parts/layout.tsx";
import { Table } from "../parts/table.tsx";
import { PlayerLink, Time } from "../parts/words.tsx";

type Erasures = Page<Erasure & { readonly id: string }>;

export function ErasureCard({ found, more }: Erasures): VNode {
  return (
    <Card tone="warn" title="Unfinished erasures" about="The server goes on with each by itself.">
      <Table
        items={found}
        columns={{
          Player: ({ id }) => <PlayerLink id={id} />,
          Begun: ({ startedAt }) => <Time at={startedAt} />,
          "Failed attempts": ({ attempts = 0 }) => attempts,
          "Last failure": ({ failure }) => failure && `${failure.step}: ${failure.message}`,
          "Next attempt": ({ retryAt }) => <Time at={retryAt} />,
        }}
      />
      {more && <Faint>There are more.</Faint>}
    </Card>
  );
}

/** Shows nothing if there are none. */
export function Erasures(): VNode | null {
  const { data, error } = useLoad<Erasures>("erasures", OFTEN);
  if (error) return <Problem>The unfinished erasures are not known. {error.message}</Problem>;
  return data?.found.length ? <ErasureCard {...data} /> : null;
}
