/** @jsxImportSource preact */
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import type { Page } from "../../../shapes.ts";
import { withQuery } from "../core/call.ts";
import { useLoad } from "../core/load.ts";
import { Faint, When } from "./layout.tsx";

/** By title, what an item shows in that column. A column that is `false` is left out. */
export type Columns<Item> = Record<string, false | ((item: Item) => ComponentChildren)>;

interface TableProps<Item> {
  readonly items: readonly Item[];
  readonly columns: Columns<Item>;
  readonly empty?: string;
  /** What tells an item from the others, if that is not its `id`. */
  readonly idOf?: (item: Item) => string | number | undefined;
}

const ownId = (item: unknown): string | number | undefined => (item as { id?: string | number }).id;

/** Where there is little room, one of more than three columns shows each item as a block. */
export function Table<Item>({ items, columns, empty = "None.", idOf = ownId }: TableProps<Item>): VNode {
  if (items.length === 0) return <Faint>{empty}</Faint>;
  const shown = Object.entries(columns).flatMap(([title, cell]) => (cell ? [{ title, cell }] : []));
  return (
    <div class={shown.length > 3 ? "table stacks" : "table"}>
      <table>
        <thead>
          <tr>
            {shown.map(({ title }) => (
              <th scope="col">{title}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {items.map((item, index) => (
            // With its id as the key, an open dialog stays with its item while the list changes.
            <tr key={idOf(item) ?? index}>
              {shown.map(({ title, cell }) => (
                <td data-title={title}>
                  <div>{cell(item)}</div>
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

interface PagedProps<Item> extends Omit<TableProps<Item>, "items"> {
  readonly route: string;
  readonly limit?: number;
  readonly everyMs?: number;
}

/** A list of the API, a page at a time. It goes on from the answer's `next`, or else from the last item's id. */
export function Paged<Item>(props: PagedProps<Item>): VNode {
  return <Pages key={props.route} {...props} />;
}

function Pages<Item>({ route, limit, everyMs, ...table }: PagedProps<Item>): VNode {
  const [trail, setTrail] = useState([withQuery(route, { limit })]);
  const loaded = useLoad<Page<Item> & { next?: string }>(trail.at(-1), { everyMs });
  return (
    <When loaded={loaded}>
      {({ found, more, next }) => {
        const from = next === undefined ? more && { before: ownId(found.at(-1)) } : { after: next };
        const following = more && from && withQuery(trail[0]!, from);
        const back = (): void => setTrail(trail.slice(0, Math.max(1, trail.length - 1)));
        const forth = (): void =>
          void (following && !trail.includes(following) && setTrail([...trail, following]));
        return (
          <>
            <Table items={found} {...table} />
            {(more || trail.length > 1) && (
              <div class="row">
                <button type="button" aria-disabled={trail.length === 1} onClick={back}>
                  Previous
                </button>
                <span class="faint">Page {trail.length}</span>
                <button type="button" aria-disabled={!more} onClick={forth}>
                  Next
                </button>
              </div>
            )}
          </>
        );
      }}
    </When>
  );
}
