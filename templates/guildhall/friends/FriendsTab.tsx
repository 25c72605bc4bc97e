import type { Handle } from "metaroom/client";
import { useEntity, useField, useIndex, useOnline, useSession } from "metaroom/react";
import { useState, type ReactNode } from "react";
import game from "../game.ts";
import { fold } from "../player/names.ts";
import { profile } from "../player/profile.ts";
import { useNames } from "../player/use-names.ts";
import { Button, Failure, Panel, SearchBox, Subscribed } from "../web/ui.tsx";
import { friends, idsWith, type Tie } from "./friends.ts";

type Props = { handle: Handle<typeof friends> };

/** For each list, its title and the text of the button for each command that it offers. */
const LISTS: Record<Tie, { title: string; invite?: string; remove: string; block?: string }> = {
  asking: { title: "Invitations", invite: "Accept", remove: "Decline", block: "Block" },
  friend: { title: "Your friends", remove: "Remove", block: "Block" },
  invited: { title: "Waiting for an answer", remove: "Withdraw" },
  blocked: { title: "Blocked", remove: "Unblock" },
};

export function FriendsTab(): ReactNode {
  return (
    <Subscribed to={friends.ref(useSession(game).playerId)}>
      {(handle) => (
        <>
          {Object.keys(LISTS).map((tie) => (
            <List key={tie} handle={handle} tie={tie as Tie} />
          ))}
          <Search handle={handle} />
        </>
      )}
    </Subscribed>
  );
}

export function FriendsBadge(): ReactNode {
  const ties = useField(useEntity(friends.ref(useSession(game).playerId)).handle, "ties");
  const count = ties ? idsWith(ties, "asking").length : 0;
  return count > 0 && <span className="badge">{count}</span>;
}

function List({ handle, tie }: Props & { tie: Tie }): ReactNode {
  const online = useOnline(handle);
  const ids = idsWith(useField(handle, "ties"), tie).sort(
    (a, b) => Number(online.has(b)) - Number(online.has(a)),
  );
  const nameOf = useNames(ids);
  const list = LISTS[tie];
  if (ids.length === 0) return null;
  return (
    <Panel title={list.title}>
      <ul className="rows">
        {ids.map((id) => (
          <li key={id}>
            <div>
              <bdi>{nameOf(id)}</bdi>
              {tie === "friend" && (
                <p className={online.has(id) ? "online" : "hint"}>{online.has(id) ? "Online" : "Away"}</p>
              )}
            </div>
            {(["invite", "remove", "block"] as const)
              .filter((name) => list[name])
              .map((name) => (
                <Button
                  key={name}
                  plain={name !== "invite"}
                  about={nameOf(id)}
                  onClick={() => handle.commands[name](id)}
                >
                  {list[name]}
                </Button>
              ))}
          </li>
        ))}
      </ul>
    </Panel>
  );
}

function Search({ handle }: Props): ReactNode {
  const [text, setText] = useState("");
  const ties = useField(handle, "ties");
  const { rows, error, reload } = useIndex(useSession(game), profile, "name", {
    prefix: fold(text),
    limit: 10,
  });
  return (
    <Panel title="Find a friend">
      <SearchBox label="Player's name" onChange={setText} />
      {error && <Failure error={error} retry={reload} />}
      <ul className="rows">
        {rows
          .filter(({ key }) => key !== handle.key && !ties.has(key))
          .map(({ key, row }) => (
            <li key={key}>
              <div>
                <bdi>{row.name}</bdi>
              </div>
              <Button about={row.name} onClick={() => handle.commands.invite(key)}>
                Invite
              </Button>
            </li>
          ))}
      </ul>
    </Panel>
  );
}
