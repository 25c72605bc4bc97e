/** @jsxImportSource preact */
/** An entity's recent commands, each with what it changed. */
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { formatPath } from "../../../../../shared/state/tree.ts";
import type { Activity, PastCommand, ValueChange } from "../../../shapes.ts";
import { href } from "../core/address.ts";
import { Input } from "../parts/inputs.tsx";
import { Card, Faint } from "../parts/layout.tsx";
import { Table } from "../parts/table.tsx";
import { timeOf } from "../parts/tree-model.ts";
import { Packed, useSome, Value } from "../parts/tree.tsx";
import { Change, Outcome, PlayerLink, Time } from "../parts/words.tsx";

const SHOWN = { commands: 10, changes: 6 };
const SIGNED = new Intl.NumberFormat(undefined, { signDisplay: "always", maximumSignificantDigits: 12 });

function sourceOf({ source: { kind, name = "" }, player }: PastCommand): ComponentChildren {
  if (kind === "client")
    return (
      <>
        Player <PlayerLink id={player} />
      </>
    );
  if (kind === "job")
    return name ? (
      <>
        Job <a href={href(["jobs", name])}>{name}</a>
      </>
    ) : (
      "A job"
    );
  const words = {
    server: "Server code",
    hook: "A hook",
    operator: "Operator",
    message: name ? "Message from" : "A message",
    reminder: "Reminder",
    action: "Action",
  };
  return `${words[kind]} ${name}`;
}

function OneChange({ path, before, after, isOpen }: ValueChange & { readonly isOpen: boolean }): VNode {
  const name = `${path.at(-1)}`;
  const isAmount = typeof before === "number" && typeof after === "number" && !timeOf(after, name);
  const shown = (value: unknown): ComponentChildren =>
    value !== undefined && <Value isStored value={value} name={name} />;
  return (
    <Change field={formatPath(path)} before={shown(before)} after={isOpen ? "not known" : shown(after)}>
      {isAmount && <span class="faint">({SIGNED.format(after - before)})</span>}
    </Change>
  );
}

export function Changes({ changes, unknown }: Pick<PastCommand, "changes" | "unknown">): VNode {
  const [shown, more] = useSome(changes, SHOWN.changes);
  if (changes.length === 0) return <Faint>{unknown === "all" ? "Too large to keep" : "Nothing"}</Faint>;
  return (
    <>
      {shown.map((change) => (
        <OneChange {...change} isOpen={unknown === "after"} />
      ))}
      {more}
    </>
  );
}

function hasWord({ name, args, changes, outcome, source }: PastCommand, word: string): boolean {
  const text = JSON.stringify([name, args, outcome, source.name, changes.map(Object.values)]);
  return text.toLowerCase().includes(word);
}

export function History({ history }: Pick<Activity, "history">): VNode {
  const [typed, setTyped] = useState("");
  const word = typed.trim().toLowerCase();
  const [shown, more] = useSome(
    word ? history.filter((past) => hasWord(past, word)) : history,
    SHOWN.commands,
  );
  return (
    <Card title="History" about="The most recent commands, the latest first.">
      {history.length > 0 && (
        <Input
          type="search"
          label="Filter the history"
          placeholder="A command, a field or a value"
          value={typed}
          onChange={setTyped}
        />
      )}
      <Table
        items={shown}
        empty={word ? "Nothing matches." : "No command has run yet."}
        columns={{
          Time: ({ at }) => <Time at={at} />,
          Command: (past) => (
            <>
              <strong>{past.name}</strong> {past.via && `of ${past.via}`}
              <Faint>{sourceOf(past)}</Faint>
            </>
          ),
          Arguments: ({ args }) => <Packed value={args} />,
          Changes: (past) => <Changes {...past} />,
          Outcome: ({ outcome }) => <Outcome outcome={outcome} />,
        }}
      />
      {more}
    </Card>
  );
}
