/** @jsxImportSource preact */
/** The calls that had a `once` key. They outlast the history, so this is where a payment is looked up. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Activity, OnceCall, Page } from "../../../shapes.ts";
import { withQuery } from "../core/call.ts";
import { OFTEN, useLoad } from "../core/load.ts";
import { Input } from "../parts/inputs.tsx";
import { Card, Faint, When } from "../parts/layout.tsx";
import { Table } from "../parts/table.tsx";
import { Packed, useSome } from "../parts/tree.tsx";
import { Cause, Outcome, Time } from "../parts/words.tsx";
import { Changes } from "./history.tsx";

const SHOWN = 5;
const ABOUT = "A payment that has reached the game is listed under its order's id, with what it gave.";
const NO_MATCH =
  "No order has this id here. Search for it at the top too. If that finds nothing, the payment has not arrived, went to another player, or is too old to be kept.";

function Calls({ found, more: hasMore, empty }: Page<OnceCall> & { readonly empty: string }): VNode {
  const [shown, more] = useSome(found, SHOWN);
  return (
    <>
      <Table
        items={shown}
        empty={empty}
        idOf={({ key }) => key}
        columns={{
          Time: ({ at }) => <Time at={at} />,
          "Order or key": ({ key }) => <code>{key}</code>,
          Command: ({ command, args }) => (
            <>
              <strong>{command}</strong> <Packed value={args} />
            </>
          ),
          Changes: ({ changes, error }) =>
            changes || error ? <Changes changes={changes ?? []} /> : <Faint>Not kept</Faint>,
          Outcome: ({ error, result }) =>
            error ? (
              <Cause error={error} />
            ) : (
              <>
                <Outcome outcome="done" /> <Packed value={result} />
              </>
            ),
        }}
      />
      {more || (hasMore && <Faint>There are older ones. Find them by their id.</Faint>)}
    </>
  );
}

export function OnceCalls({
  route,
  latest,
}: {
  readonly route: string;
  readonly latest: Page<OnceCall>;
}): VNode {
  const [typed, setTyped] = useState("");
  const once = typed.trim();
  const matching = useLoad<Activity>(once ? withQuery(route, { once }) : undefined, OFTEN);
  return (
    <Card title="Orders and other one-time calls" about={ABOUT}>
      {(latest.found.length > 0 || once) && (
        <Input
          type="search"
          label="Find an order"
          placeholder="Its id, or a part of it"
          value={typed}
          onChange={setTyped}
        />
      )}
      {once ? (
        <When loaded={matching}>{(data) => <Calls {...data.once} empty={NO_MATCH} />}</When>
      ) : (
        <Calls {...latest} empty="None is on record." />
      )}
    </Card>
  );
}
