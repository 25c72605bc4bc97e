/** @jsxImportSource preact */
import type { VNode } from "preact";
import type { LinkedLogin } from "../../../../../shared/protocol.ts";
import { call, path } from "../core/call.ts";
import { useLoad } from "../core/load.ts";
import { Ask } from "../parts/actions.tsx";
import { Card, When } from "../parts/layout.tsx";
import { Table } from "../parts/table.tsx";
import { Time } from "../parts/words.tsx";

export function LoginsCard({ player }: { readonly player: string }): VNode {
  const loaded = useLoad<{ logins: Omit<LinkedLogin, "current">[] }>(path("players", player, "logins"));
  const signOut = (): Promise<string> =>
    call(path("players", player, "sign-out"), "POST", {}).then(() => "The player is signed out everywhere.");
  const tools = (
    <Ask label="Sign out" needs="support" title={`Sign ${player} out everywhere?`} run={signOut}>
      <p>
        Their sessions end, and each device must log in again. If they have another login, their device keys
        are unlinked, so a lost phone no longer gets in.
      </p>
    </Ask>
  );
  return (
    <Card title="Logins" tools={tools}>
      <When loaded={loaded}>
        {({ logins }) => (
          <Table
            items={logins}
            empty="Only the one that they began with."
            columns={{
              Provider: ({ provider }) => provider,
              Subject: ({ subject }) => <bdi>{subject}</bdi>,
              Linked: ({ linkedAt }) => <Time at={linkedAt} />,
            }}
          />
        )}
      </When>
    </Card>
  );
}
