/** @jsxImportSource preact */
/** Bans a player, and lifts the ban. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Ban } from "../../../bans.ts";
import { call, path } from "../core/call.ts";
import { formatTime } from "../core/format.ts";
import { Ask, Dialog, Opens } from "../parts/actions.tsx";
import { Input, Select } from "../parts/inputs.tsx";
import { Card, Facts } from "../parts/layout.tsx";
import { Time } from "../parts/words.tsx";

interface Props {
  readonly id: string;
  readonly name?: string | undefined;
  readonly isBanned: boolean;
}

const HOURS: Readonly<Record<string, number>> = { "1 hour": 1, "1 day": 24, "7 days": 168, "30 days": 720 };
const [TO_A_TIME, FOR_GOOD] = ["Until a time", "Until it is lifted"];

function BanDialog({ id, name, isBanned, close }: Props & { close(): void }): VNode {
  const [reason, setReason] = useState("");
  const [lasts, setLasts] = useState("1 day");
  const [end, setEnd] = useState("");
  function terms(): object {
    if (lasts === FOR_GOOD) return {};
    if (lasts !== TO_A_TIME) return { durationMs: HOURS[lasts]! * 3_600_000 };
    if (!end) throw new Error("Give the day and the time at which the ban ends.");
    return { until: new Date(end).getTime() };
  }
  async function ban(): Promise<string> {
    const { until } = await call<Ban>(path("players", id, "ban"), "PUT", { reason, ...terms() });
    return `${name ?? id} is banned until ${until === undefined ? "the ban is lifted" : formatTime(until)}.`;
  }
  return (
    <Dialog title={`Ban ${name ?? id}?`} confirm="Ban" look="danger" run={ban} close={close}>
      <p>
        {isBanned
          ? "This replaces the ban that they have."
          : "Their sessions end at once, and they cannot log in."}
      </p>
      <Input
        label="Reason"
        hint="The player is told this."
        maxLength={500}
        value={reason}
        onChange={setReason}
      />
      <Select
        label="Lasts"
        options={[...Object.keys(HOURS), TO_A_TIME, FOR_GOOD]}
        value={lasts}
        onChange={setLasts}
      />
      {lasts === TO_A_TIME && (
        <Input type="datetime-local" label="End, in your time zone" value={end} onChange={setEnd} />
      )}
    </Dialog>
  );
}

export function BanPlayer(props: Props): VNode {
  return (
    <Opens label={props.isBanned ? "Change the ban" : "Ban"} needs="support">
      {(close) => <BanDialog {...props} close={close} />}
    </Opens>
  );
}

export function LiftBan({ id }: { readonly id: string }): VNode {
  const lift = (): Promise<string> =>
    call(path("players", id, "ban"), "DELETE").then(() => "The ban is lifted.");
  return (
    <Ask label="Lift the ban" needs="support" title={`Lift the ban of ${id}?`} run={lift}>
      <p>They can log in again at once.</p>
    </Ask>
  );
}

export function BanEnd({ until }: Ban): VNode {
  return until === undefined ? <>When it is lifted</> : <Time at={until} />;
}

export function BanCard({ id, ban }: { readonly id: string; readonly ban: Ban }): VNode {
  return (
    <Card tone="warn" title="Banned" tools={<LiftBan id={id} />}>
      <Facts
        of={{
          Since: <Time at={ban.at} />,
          Ends: <BanEnd {...ban} />,
          Reason: ban.reason || "None was given",
        }}
      />
    </Card>
  );
}
