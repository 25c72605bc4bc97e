/** @jsxImportSource preact */
/** Finds players. */
import type { ComponentChildren, VNode } from "preact";
import type { SearchHit, SearchResults } from "../../../shapes.ts";
import { EntityList, IndexLinks } from "../cards/entity-list.tsx";
import { Erasures } from "../cards/erasures.tsx";
import type { Place } from "../core/address.ts";
import { withQuery } from "../core/call.ts";
import { counted } from "../core/format.ts";
import { useLoad } from "../core/load.ts";
import { useSession } from "../core/session.ts";
import { Card, Faint, Heading, When } from "../parts/layout.tsx";
import { Table } from "../parts/table.tsx";
import { Value } from "../parts/tree.tsx";
import { EntityLink, Presence } from "../parts/words.tsx";
import { PlayerPage } from "./player.tsx";

function reasonOf({ foundBy, exact }: SearchHit): ComponentChildren {
  if (foundBy.kind === "login") return `A login with ${foundBy.provider}`;
  if (foundBy.kind === "key") return exact ? "The id" : "The start of the id";
  return (
    <>
      The index {foundBy.index}: <Value value={foundBy.value} />
    </>
  );
}

function Results({ text }: { readonly text: string }): VNode {
  const { profile } = useSession().game;
  return (
    <Card title={`Results for "${text}"`}>
      <When loaded={useLoad<SearchResults>(withQuery("search", { q: text }))}>
        {({ found, more, unsearched }) => (
          <>
            <p class="faint" aria-live="polite">
              {more
                ? `The first ${found.length}. Type more to narrow them down.`
                : counted(found.length, "result")}
            </p>
            <Table
              items={found}
              empty="Nothing has this name, id or login. A name or an id may be cut short, but a login must be whole."
              columns={{
                Name: (hit) => <EntityLink to={hit} label={hit.label} />,
                What: ({ type }) => (type === profile ? "Player" : type),
                Id: ({ key }) => <code>{key}</code>,
                "Found by": reasonOf,
                Status: ({ online }) => <Presence online={online} />,
              }}
            />
            {unsearched.map(({ type, index, reason }) => (
              <Faint>
                The index {index} of {type} was not searched in full. {reason}
              </Faint>
            ))}
          </>
        )}
      </When>
    </Card>
  );
}

export function PlayersPage({ steps: [id], query: { q } }: Place): VNode {
  const { profile } = useSession().game;
  if (id !== undefined) return <PlayerPage id={id} />;
  return (
    <>
      <Heading title="Players" about="The field at the top searches names and other indexes, ids and logins.">
        <IndexLinks type={profile} />
      </Heading>
      {q ? (
        <Results key={q} text={q} />
      ) : (
        <>
          <Erasures />
          <Card title="By id">
            <EntityList type={profile} whenMore="There are more. Use the field at the top to find one." />
          </Card>
        </>
      )}
    </>
  );
}
