/** @jsxImportSource preact */
/** Finds the player who has a login. */
import type { VNode } from "preact";
import { LoginsCard } from "../cards/logins.tsx";
import type { Place } from "../core/address.ts";
import { withQuery } from "../core/call.ts";
import { useLoad } from "../core/load.ts";
import { useSession } from "../core/session.ts";
import { Filters } from "../parts/filters.tsx";
import { Card, Faint, Heading, When } from "../parts/layout.tsx";
import { PlayerLink } from "../parts/words.tsx";

function Owner({ route }: { readonly route: string }): VNode {
  return (
    <When loaded={useLoad<{ player: string }>(route)}>
      {({ player }) => (
        <>
          <Card tone="good">
            <p>
              This login belongs to the player <PlayerLink id={player} />.
            </p>
          </Card>
          <LoginsCard player={player} />
        </>
      )}
    </When>
  );
}

export function LoginsPage({ query }: Place): VNode {
  const { providers } = useSession().game;
  const { provider = providers[0], subject } = query;
  const route = withQuery("logins", { provider, subject });
  return (
    <>
      <Heading
        title="Logins"
        about="A subject is who a person is to a provider, such as an account's number."
      />
      <Card>
        {providers.length > 0 ? (
          <Filters fields={{ provider: { label: "Provider", options: providers }, subject: "Subject" }} />
        ) : (
          <Faint>
            This game has no login providers. Find players by name or id with the field at the top.
          </Faint>
        )}
      </Card>
      {subject && <Owner key={route} route={route} />}
    </>
  );
}
