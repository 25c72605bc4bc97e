/** @jsxImportSource preact */
import type { VNode } from "preact";
import type { Ban } from "../../../bans.ts";
import { BanEnd, LiftBan } from "../cards/ban.tsx";
import { useMay } from "../core/session.ts";
import { Card, Heading } from "../parts/layout.tsx";
import { Paged } from "../parts/table.tsx";
import { PlayerLink, Time } from "../parts/words.tsx";

export function BansPage(): VNode {
  return (
    <>
      <Heading title="Bans" about="The bans that are in force. To ban a player, find them and press Ban." />
      <Card>
        <Paged<Ban & { id: string }>
          route="bans"
          empty="Nobody is banned."
          columns={{
            Player: ({ id }) => <PlayerLink id={id} />,
            Since: ({ at }) => <Time at={at} />,
            Ends: (ban) => <BanEnd {...ban} />,
            Reason: ({ reason }) => <bdi>{reason}</bdi>,
            Actions: useMay("support") && (({ id }) => <LiftBan id={id} />),
          }}
        />
      </Card>
    </>
  );
}
