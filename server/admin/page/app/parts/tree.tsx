/** @jsxImportSource preact */
/** Values of any size and depth. Only what is open and on the first pages is drawn. */
import type { ComponentChildren, VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { unpack, type Json } from "../../../../../shared/value.ts";
import { counted, formatNumber } from "../core/format.ts";
import { Input } from "./inputs.tsx";
import { Faint } from "./layout.tsx";
import { brief, entriesOf, hasText, isBranch, isNumbers, runsOf, timeOf, type Entry } from "./tree-model.ts";
import { Time } from "./words.tsx";

const PAGE = { entries: 50, numbers: 200 };
/** A field at the top starts open if it has no more entries than this. */
const FEW = 6;

interface Props<Value = unknown> {
  readonly value: Value;
  readonly name?: string | undefined;
  readonly isStored?: boolean;
  /** Only what has this text, in lower case. */
  readonly filter?: string;
  readonly depth?: number;
}

/** Draws the first `size` items, and more on request. */
export function useSome<T>(items: readonly T[], size: number, least = 0): [T[], ComponentChildren] {
  const [asked, setAsked] = useState(size);
  const count = Math.max(asked, least);
  const step = Math.min(Math.max(size, 25), items.length - count);
  const more = items.length > count && (
    <button type="button" class="quiet" onClick={() => setAsked(count + step)}>
      Show {step} more of {formatNumber(items.length)}
    </button>
  );
  return [items.slice(0, count), more];
}

function Numbers({ value }: Props<number[]>): VNode {
  const [runs, more] = useSome(
    useMemo(() => runsOf(value), [value]),
    PAGE.numbers,
  );
  return (
    <span class="numbers">
      {runs.map(({ from, value, count }) => (
        <>
          <span title={count > 1 ? `Items ${from} to ${from + count - 1}` : `Item ${from}`}>
            {value}
            {count > 1 && <span class="faint"> ×{count}</span>}
          </span>{" "}
        </>
      ))}
      {more}
    </span>
  );
}

function Leaf({ value, name }: Props): VNode {
  if (isNumbers(value)) return <Numbers value={value} />;
  if (isBranch(value)) return <span class="faint">empty</span>;
  if (typeof value === "string") return <bdi class="text">"{value}"</bdi>;
  const at = typeof value === "number" ? timeOf(value, name) : undefined;
  if (at === undefined) return <span class="number">{`${value}`}</span>;
  return (
    <span>
      <Time at={at} /> <small class="faint">{`${value}`}</small>
    </span>
  );
}

function isLeaf(value: unknown): boolean {
  if (!isBranch(value) || isNumbers(value)) return true;
  return (value instanceof Map ? value.size : Object.keys(value).length) === 0;
}

function Branch({ value, name, isStored, filter = "", depth = 0 }: Props<object>): VNode {
  const size = useMemo(() => entriesOf(value).length, [value]);
  const [isOpen, setOpen] = useState(filter !== "" || (name !== undefined && depth === 0 && size <= FEW));
  const within = name?.toLowerCase().includes(filter) ? "" : filter;
  const amount = Array.isArray(value) ? counted(size, "item") : counted(size, "entry", "entries");
  const summary = useMemo(() => (size > FEW ? amount : brief(value, 40, isStored)), [value]);
  return (
    <details open={isOpen} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        {name !== undefined && <bdi class="key">{name}</bdi>}{" "}
        <bdi class="faint">{isOpen ? amount : summary}</bdi>
      </summary>
      {isOpen && <Entries value={value} isStored={isStored} filter={within} depth={depth + 1} />}
    </details>
  );
}

function Entries({ value, isStored = false, filter = "", depth = 0 }: Props<object>): VNode {
  const entries = useMemo(() => {
    const all = entriesOf(value, isStored);
    return filter ? all.filter((entry) => hasText(entry, filter, isStored)) : all;
  }, [value, filter]);
  const [shown, more] = useSome<Entry>(entries, PAGE.entries);
  if (entries.length === 0) return <Faint>{filter ? "Nothing matches." : "It is empty."}</Faint>;
  return (
    <ul class="tree">
      {shown.map(([name, item]) => (
        <li key={name}>
          {isLeaf(item) ? (
            <div class="leaf">
              <bdi class="key">{name}</bdi> <Leaf value={item} name={name} />
            </div>
          ) : (
            <Branch value={item as object} {...{ name, isStored, filter, depth }} />
          )}
        </li>
      ))}
      {more && <li>{more}</li>}
    </ul>
  );
}

/** A whole state or config, with a filter. */
export function Tree({ value, isStored, name }: Props & { readonly name: string }): VNode {
  const [typed, setTyped] = useState("");
  const filter = typed.trim().toLowerCase();
  if (!isBranch(value)) return <Leaf value={value} />;
  return (
    <>
      <Input
        type="search"
        label={`Filter ${name}`}
        placeholder="A name or a value"
        value={typed}
        onChange={setTyped}
      />
      <Entries key={filter} value={value} isStored={isStored} filter={filter} />
    </>
  );
}

/** A value within a line or a cell. `name` is the field that it belongs to. */
export function Value({ value, name, isStored }: Props): VNode | null {
  if (value === undefined) return null;
  if (isLeaf(value)) return <Leaf value={value} name={name} />;
  const entries = entriesOf(value as object, isStored);
  if (entries.length > FEW || Array.isArray(value) || entries.some(([, item]) => isBranch(item)))
    return <Branch value={value as object} isStored={isStored} />;
  return (
    <span class="pairs">
      {entries.map(([key, item]) => (
        <span>
          <bdi class="faint">{key}</bdi> <Leaf value={item} name={key} />{" "}
        </span>
      ))}
    </span>
  );
}

/** Arguments or a result, in the form in which they travel. */
export function Packed({ value }: Props<unknown>): VNode {
  return <Value value={useMemo(() => readable(value as Json), [value])} />;
}

/** A client may have sent anything as arguments, also what only looks like a packed `Map`. */
export function readable(packed: Json | undefined): unknown {
  try {
    return unpack(packed);
  } catch {
    return packed;
  }
}
