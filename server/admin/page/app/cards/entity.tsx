/** @jsxImportSource preact */
/** What the page of a player and that of any other entity have in common. */
import type { ComponentChildren, VNode } from "preact";
import type { Address } from "../../../../../shared/define/refs.ts";
import type { BriefBackup } from "../../../backup-routes.ts";
import type { Snapshot } from "../../../entities.ts";
import type { Activity, Page } from "../../../shapes.ts";
import { call, path } from "../core/call.ts";
import { OFTEN, useLoad } from "../core/load.ts";
import { useMay } from "../core/session.ts";
import { Ask } from "../parts/actions.tsx";
import { Card, Problem, When } from "../parts/layout.tsx";
import { Paged } from "../parts/table.tsx";
import { Tree } from "../parts/tree.tsx";
import { Time } from "../parts/words.tsx";
import { History } from "./history.tsx";
import { OnceCalls } from "./once-calls.tsx";
import { PendingWork } from "./pending-work.tsx";

function Restore({ id, version }: BriefBackup): VNode {
  const restore = (): Promise<string> =>
    call(path("backups", id, "restore"), "POST", {}).then(() => "The state is restored.");
  return (
    <Ask label="Restore" look="danger" title={`Put back the state of version ${version}?`} run={restore}>
      <p>All that has changed in it since then is undone. Today's state is kept as a backup.</p>
    </Ask>
  );
}

/** Shows nothing if there are none. */
function Backups({ route }: { readonly route: string }): VNode | null {
  const { data, error } = useLoad<Page<BriefBackup>>(`${route}?limit=1`);
  const mayRestore = useMay("admin");
  if (error) return <Problem>The backups are not known. {error.message}</Problem>;
  if (!data?.found.length) return null;
  return (
    <Card title="Backups">
      <Paged<BriefBackup>
        route={route}
        limit={10}
        columns={{
          Time: ({ at }) => <Time at={at} />,
          "From before": ({ before }) => `a ${before}`,
          Version: ({ version }) => version,
          Actions: mayRestore && ((backup) => <Restore {...backup} />),
        }}
      />
    </Card>
  );
}

/** `side` stands beside the state. */
export function EntityCards({
  of,
  side,
}: {
  readonly of: Address;
  readonly side?: ComponentChildren;
}): VNode {
  const route = path("entities", of.type, of.key);
  const activity = useLoad<Activity>(`${route}/activity`, OFTEN);
  // A state may have megabytes, so it is read again only after a command.
  const snapshot = useLoad<Snapshot>(route, { on: JSON.stringify(activity.data?.history[0]) });
  const stored = snapshot.data?.document;
  const age = stored && <span class="faint">{`Revision ${stored.revision}, version ${stored.version}`}</span>;
  return (
    <>
      <When loaded={activity}>
        {(data) => (
          <>
            <PendingWork {...data} />
            <OnceCalls route={`${route}/activity`} latest={data.once} />
          </>
        )}
      </When>
      <div class="columns">
        <Card title="State" tools={age}>
          <When loaded={snapshot}>
            {({ document }) => <Tree isStored name="the state" value={document.state} />}
          </When>
        </Card>
        {side && <div class="stack">{side}</div>}
      </div>
      {activity.data && <History history={activity.data.history} />}
      <Backups route={`${route}/backups`} />
    </>
  );
}
