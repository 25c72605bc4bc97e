/** @jsxImportSource preact */
import type { VNode } from "preact";
import type { Listed, Page } from "../../../shapes.ts";
import { href } from "../core/address.ts";
import { path, withQuery } from "../core/call.ts";
import { useLoad } from "../core/load.ts";
import { useSession } from "../core/session.ts";
import { own } from "../forms/schema.ts";
import { Faint, When } from "../parts/layout.tsx";
import { Table } from "../parts/table.tsx";
import { EntityLink, Presence } from "../parts/words.tsx";

interface Props {
  readonly type: string;
  readonly prefix?: string | undefined;
  readonly whenMore: string;
}

/** The first entities of a type, by key. */
export function EntityList({ type, prefix, whenMore }: Props): VNode {
  const title = type === useSession().game.profile ? "Id" : "Key";
  return (
    <When loaded={useLoad<Page<Listed>>(withQuery(path("entities", type), { prefix }))}>
      {({ found, more }) => (
        <>
          <Table
            items={found}
            columns={{
              [title]: ({ key }) => <EntityLink to={{ type, key }} label={`${key}`} />,
              Name: found.some(({ name }) => name) && (({ name }) => <bdi>{name}</bdi>),
              Status: ({ online }) => <Presence online={online} />,
            }}
          />
          {more && <Faint>{whenMore}</Faint>}
        </>
      )}
    </When>
  );
}

export function IndexLinks({ type }: { readonly type: string }): VNode {
  const indexes = own(useSession().game.entities, type)?.indexes ?? [];
  return (
    <>
      {indexes.map(({ name }) => (
        <a class="chip" href={href(["entities", type], { index: name })}>
          Index {name}
        </a>
      ))}
    </>
  );
}
