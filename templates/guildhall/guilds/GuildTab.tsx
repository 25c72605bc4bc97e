import type { Handle } from "metaroom/client";
import { useConfig, useField, useIndex, useSession } from "metaroom/react";
import { useState, type ReactNode } from "react";
import game from "../game.ts";
import { NameForm } from "../player/NameForm.tsx";
import { fold } from "../player/names.ts";
import { randomHex } from "../web/format.ts";
import { Button, Failure, Icon, Money, Panel, SearchBox, Subscribed } from "../web/ui.tsx";
import { guild } from "./guild.ts";
import { GuildRoom } from "./GuildRoom.tsx";
import { membership } from "./membership.ts";

type Props = { me: Handle<typeof membership> };

export function GuildTab(): ReactNode {
  return (
    <Subscribed to={membership.ref(useSession(game).playerId)}>{(me) => <InOrOut me={me} />}</Subscribed>
  );
}

function InOrOut({ me }: Props): ReactNode {
  const key = useField(me, "guild");
  if (!key) return <FindGuild me={me} />;
  return <Subscribed to={guild.ref(key)}>{(handle) => <GuildRoom handle={handle} me={me} />}</Subscribed>;
}

function FindGuild({ me }: Props): ReactNode {
  const session = useSession(game);
  const { foundingGold, maxMembers } = useConfig(session).guilds;
  const [text, setText] = useState("");
  const { rows, isLoading, error, reload } = useIndex(session, guild, "name", {
    prefix: fold(text),
    limit: 10,
  });
  return (
    <>
      <Panel title="Join a guild">
        <SearchBox label="Find a guild by name" onChange={setText} />
        {error && <Failure error={error} retry={reload} />}
        {!isLoading && rows.length === 0 && <p className="hint">No guild was found.</p>}
        <ul className="rows">
          {rows.map(({ key, row }) => (
            <li key={key}>
              <Icon>🚩</Icon>
              <div>
                <bdi>{row.name}</bdi>
                <p className="hint">
                  {row.members} of {maxMembers} members · boss level {row.bossLevel}
                </p>
              </div>
              <Button off={row.members >= maxMembers} about={row.name} onClick={() => me.commands.join(key)}>
                Join
              </Button>
            </li>
          ))}
        </ul>
      </Panel>
      <Panel title="Or found your own">
        <NameForm
          label="Your guild's name"
          button={
            <>
              Found <Money gold={foundingGold} />
            </>
          }
          submit={(name) => me.commands.found({ key: randomHex(), name })}
        />
      </Panel>
    </>
  );
}
