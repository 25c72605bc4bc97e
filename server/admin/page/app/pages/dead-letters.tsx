/** @jsxImportSource preact */
import type { VNode } from "preact";
import { ABOUT_DEAD_LETTERS, useLetterColumns } from "../cards/dead-letters.tsx";
import type { Place } from "../core/address.ts";
import { withQuery } from "../core/call.ts";
import { OFTEN } from "../core/load.ts";
import { RoleNote } from "../parts/actions.tsx";
import { Filters } from "../parts/filters.tsx";
import { Card, Heading } from "../parts/layout.tsx";
import { Paged } from "../parts/table.tsx";

export function DeadLettersPage({ query: { player } }: Place): VNode {
  return (
    <>
      <Heading title="Dead letters" about={ABOUT_DEAD_LETTERS} />
      <Card>
        <Filters fields={{ player: "Player id" }} />
        <Paged
          route={withQuery("dead-letters", { player })}
          empty="There are no dead letters."
          columns={useLetterColumns()}
          {...OFTEN}
        />
        <RoleNote needs="support" to="run one again" />
      </Card>
    </>
  );
}
