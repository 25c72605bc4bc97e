import type { Handle } from "metaroom/client";
import { useEntity, useField, useSession } from "metaroom/react";
import type { ReactNode } from "react";
import game from "../game.ts";
import { date } from "../web/format.ts";
import { Button, Icon, Money, Panel, Subscribed } from "../web/ui.tsx";
import { inbox } from "./inbox.ts";

export function InboxTab(): ReactNode {
  return (
    <Subscribed to={inbox.ref(useSession(game).playerId)}>{(handle) => <Mails handle={handle} />}</Subscribed>
  );
}

export function InboxBadge(): ReactNode {
  const mails = useField(useEntity(inbox.ref(useSession(game).playerId)).handle, "mails");
  return !!mails?.length && <span className="badge">{mails.length}</span>;
}

function Mails({ handle }: { handle: Handle<typeof inbox> }): ReactNode {
  const mails = useField(handle, "mails");
  return (
    <Panel title={mails.length > 0 ? "Your mail" : "No mail"}>
      <ul className="rows">
        {mails.map(({ id, subject, text, gold, gems, sentAt }) => (
          <li key={id}>
            <Icon>{gold || gems ? "🎁" : "✉️"}</Icon>
            <div>
              <h3 dir="auto">{subject}</h3>
              {text && <p dir="auto">{text}</p>}
              <Money gold={gold || undefined} gems={gems || undefined} />{" "}
              <small className="hint">{date(sentAt)}</small>
            </div>
            <Button onClick={() => handle.commands.claim(id)}>{gold || gems ? "Claim" : "Delete"}</Button>
          </li>
        ))}
      </ul>
    </Panel>
  );
}
