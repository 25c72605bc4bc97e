/** @jsxImportSource preact */
/** Entities of any type: by key, by index, and one by one. */
import type { VNode } from "preact";
import type { Address } from "../../../../../shared/define/refs.ts";
import type { IndexedEntity, IndexSummary, Listed } from "../../../shapes.ts";
import { RunCommand } from "../cards/command.tsx";
import { DeadLettersOf } from "../cards/dead-letters.tsx";
import { EntityList } from "../cards/entity-list.tsx";
import { EntityCards } from "../cards/entity.tsx";
import { Erase } from "../cards/erase.tsx";
import { go, href, type Place } from "../core/address.ts";
import { call, path, withQuery } from "../core/call.ts";
import { formatNumber } from "../core/format.ts";
import { useLoad } from "../core/load.ts";
import { useSession } from "../core/session.ts";
import { own } from "../forms/schema.ts";
import { RoleNote } from "../parts/actions.tsx";
import { Filters } from "../parts/filters.tsx";
import { Card, Faint, Heading, When } from "../parts/layout.tsx";
import { Paged } from "../parts/table.tsx";
import { Packed, Value } from "../parts/tree.tsx";
import { EntityLink, Presence } from "../parts/words.tsx";
import { PlayerPage } from "./player.tsx";

function EntityPage({ type, id }: { readonly type: string; readonly id: string }): VNode {
  const route = path("entities", type, id);
  const title = `${type} ${id}`;
  async function erase(): Promise<string> {
    await call(route, "DELETE");
    go(href(["entities", type]));
    return `Erased ${title}.`;
  }
  return (
    <When loaded={useLoad<Address & Listed>(route)} title={title}>
      {({ key, name, online }) => (
        <>
          <Heading title={name ?? title} badges={<Presence online={online} />} about={name && title}>
            <RunCommand on={{ type, key }} label={name ?? title} />
            <Erase id={id} label={name ?? title} run={erase}>
              This removes its state and its history.
            </Erase>
            <RoleNote needs="support" to="change anything" />
          </Heading>
          <DeadLettersOf entity={{ type, key }} />
          <EntityCards of={{ type, key }} />
        </>
      )}
    </When>
  );
}

function Index({ type, index, query }: Pick<Place, "query"> & { type: string; index: IndexSummary }): VNode {
  const { value, prefix, from, to, group, season, reverse } = query;
  const route = withQuery(path("indexes", type, index.name), {
    value,
    prefix,
    from,
    to,
    group,
    season,
    reverse,
  });
  const lacks = index.hasGroup && !group ? "group" : index.hasSeason && !season ? "season" : undefined;
  return (
    <>
      <Filters
        keeps={["index"]}
        fields={{
          group: index.hasGroup && "Group",
          season: index.hasSeason && "Season",
          value: "Value",
          prefix: "Starts with",
          from: "From",
          to: "To",
          reverse: {
            label: "Order",
            options: [
              ["", "First to last"],
              ["true", "Last to first"],
            ],
          },
        }}
      />
      <Faint>
        {'Write a value of several parts as ["eu", 7], and a text that looks like a number as "7".'}
      </Faint>
      {lacks ? (
        <p>This index has a list for each {lacks}. Name one above.</p>
      ) : (
        <Paged<IndexedEntity>
          route={route}
          columns={{
            Rank: ({ rank }) => formatNumber(rank),
            Entity: ({ key, name }) => <EntityLink to={{ type, key }} label={name ?? `${key}`} />,
            Value: ({ value }) => <Value value={value} />,
            Row: ({ row }) => <Packed value={row} />,
          }}
        />
      )}
    </>
  );
}

export function EntitiesPage({ steps, query }: Place): VNode {
  const { profile, entities } = useSession().game;
  const [type = profile, key] = steps;
  if (key !== undefined)
    return type === profile ? <PlayerPage id={key} /> : <EntityPage type={type} id={key} />;
  const indexes = own(entities, type)?.indexes ?? [];
  const index = indexes.find(({ name }) => name === query.index);
  const chip = (label: string, address: string, isCurrent: boolean): VNode => (
    <a class="chip" href={address} aria-current={isCurrent || undefined}>
      {label}
    </a>
  );
  const orders = (
    <div class="row">
      {chip("By key", href(["entities", type]), !index)}
      {indexes.map((each) =>
        chip(`Index ${each.name}`, href(["entities", type], { index: each.name }), each === index),
      )}
    </div>
  );
  return (
    <>
      <Heading title="Entities" about="Everything that the game stores is an entity of one of these types.">
        {Object.keys(entities).map((name) => chip(name, href(["entities", name]), name === type))}
      </Heading>
      <Card title={type} tools={indexes.length > 0 && orders}>
        {index ? (
          <Index type={type} index={index} query={query} />
        ) : (
          <>
            <Filters fields={{ prefix: "Key, or its start" }} />
            <EntityList type={type} prefix={query.prefix} whenMore="There are more. Type more of the key." />
          </>
        )}
      </Card>
    </>
  );
}
