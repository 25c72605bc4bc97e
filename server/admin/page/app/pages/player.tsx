/** @jsxImportSource preact */
/** All about one player, with what is stuck at the top. */
import type { VNode } from "preact";
import type { Address } from "../../../../../shared/define/refs.ts";
import type { Erasure } from "../../../../runtime/erasing/eraser.ts";
import type { Ban } from "../../../bans.ts";
import { BanCard, BanPlayer } from "../cards/ban.tsx";
import { RunCommand } from "../cards/command.tsx";
import { DeadLettersOf } from "../cards/dead-letters.tsx";
import { EntityCards } from "../cards/entity.tsx";
import { Erase } from "../cards/erase.tsx";
import { ErasureCard } from "../cards/erasures.tsx";
import { LoginsCard } from "../cards/logins.tsx";
import { go, href } from "../core/address.ts";
import { call, path } from "../core/call.ts";
import { counted } from "../core/format.ts";
import { OFTEN, useLoad } from "../core/load.ts";
import { done } from "../core/notices.ts";
import { useSession } from "../core/session.ts";
import { Button, RoleNote } from "../parts/actions.tsx";
import { Badge, Card, Heading, When } from "../parts/layout.tsx";
import { useSome } from "../parts/tree.tsx";
import { EntityLink, Presence } from "../parts/words.tsx";
import { AuditList } from "./audit.tsx";
import { IncidentList } from "./incidents.tsx";

interface Player {
  readonly id: string;
  readonly name?: string;
  readonly online: boolean;
  readonly ban?: Ban;
  readonly erasure?: Erasure;
  readonly entities: readonly Address[];
}

const LISTED = 10;

async function download(id: string): Promise<void> {
  const text = JSON.stringify(await call(path("players", id, "export")), null, 2);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text]));
  link.download = `player-${id}.json`;
  link.click();
  URL.revokeObjectURL(link.href);
  done("The export is downloaded. It has the player's secret fields, so read it before you hand it over.");
}

async function erase(id: string): Promise<string> {
  const { entities, incidents } = await call<{ entities: number; incidents: number }>(
    path("players", id),
    "DELETE",
  );
  go(href(["players"]));
  return `Erased ${id}, with ${counted(entities, "entity", "entities")} and ${counted(incidents, "incident")}.`;
}

function Owned({ entities }: Pick<Player, "entities">): VNode {
  const [shown, more] = useSome(entities, LISTED);
  return (
    <Card title="Owned entities" about="Each has a state and a history of its own.">
      <ul class="bare">
        {shown.map((address) => (
          <li>
            <EntityLink to={address} />
          </li>
        ))}
      </ul>
      {more}
    </Card>
  );
}

function Details({ id, name, online, ban, erasure, entities }: Player): VNode {
  const profile = { type: useSession().game.profile, key: id };
  const owned = entities.filter(({ type }) => type !== profile.type);
  const hasProfile = owned.length < entities.length;
  const side = (
    <>
      <LoginsCard player={id} />
      {owned.length > 0 && <Owned entities={owned} />}
    </>
  );
  return (
    <>
      <Heading
        title={name ?? id}
        badges={
          <>
            <Presence online={online} /> {ban && <Badge tone="bad">banned</Badge>}
          </>
        }
        about={
          <>
            Player <code>{id}</code>
          </>
        }
      >
        {hasProfile && <RunCommand on={profile} label={name ?? id} />}
        <BanPlayer id={id} name={name} isBanned={Boolean(ban)} />
        <Button label="Export" needs="support" run={() => download(id)} />
        <Erase id={id} label={name ?? id} run={() => erase(id)}>
          This removes the player with their logins and all that they own.
        </Erase>
        <RoleNote needs="support" to="change anything" />
      </Heading>
      {erasure && <ErasureCard found={[{ id, ...erasure }]} more={false} />}
      {ban && <BanCard id={id} ban={ban} />}
      <DeadLettersOf entity={profile} player={id} />
      {hasProfile ? <EntityCards of={profile} side={side} /> : side}
      <Card title="Incidents">
        <IncidentList player={id} limit={LISTED} />
      </Card>
      <Card title="What operators did">
        <AuditList player={id} limit={LISTED} />
      </Card>
    </>
  );
}

export function PlayerPage({ id }: { readonly id: string }): VNode {
  return (
    <When loaded={useLoad<Player>(path("players", id), OFTEN)} title={`Player ${id}`}>
      {(player) => <Details {...player} />}
    </When>
  );
}
