/** @jsxImportSource preact */
/** Edits one value: in a form made from its schema, or as JSON. */
import type { VNode } from "preact";
import { useMemo, useRef, useState } from "preact/hooks";
import { messageOf } from "../../../../../shared/errors.ts";
import { formatPath } from "../../../../../shared/state/tree.ts";
import { visibleJson } from "../core/visible-text.ts";
import { Input } from "../parts/inputs.tsx";
import { Problem } from "../parts/layout.tsx";
import { problemsOf, type FieldProblem } from "./check.ts";
import { SchemaField } from "./fields.tsx";
import { blankOf, kindOf, parsed, withoutRefs, type Schema } from "./schema.ts";

/** What is being edited: the JSON as it was typed, or the value of the form. */
export type Draft = { readonly text: string } | { readonly value: unknown };

export interface Editor {
  readonly element: VNode;
  /** Gives the JSON, which is empty for no value. If something is wrong, it shows that and gives `undefined`. */
  read(): string | undefined;
  /** Shows what the server has against the value. */
  refuse(problems: readonly FieldProblem[]): void;
}

const LISTED = 20;

const hasForm = (schema: Schema | undefined): schema is Schema =>
  schema !== undefined && kindOf(schema) !== "json";

/** Without a value, the draft is the blank form. */
export function draftOf(source: object | undefined, value?: unknown): Draft {
  const schema = source && withoutRefs(source);
  return hasForm(schema) ? { value: value ?? blankOf(schema) } : { text: visibleJson(value) };
}

export const textOf = (draft: Draft): string => ("text" in draft ? draft.text : visibleJson(draft.value));

function problemsIn(draft: Draft, schema: Schema | undefined): FieldProblem[] {
  if ("value" in draft) return problemsOf(schema ?? {}, draft.value);
  try {
    if (draft.text.trim()) JSON.parse(draft.text);
    return [];
  } catch (error) {
    return [{ path: [], message: `This is not JSON: ${messageOf(error)}.` }];
  }
}

export function useEditor(
  label: string,
  source: object | undefined,
  draft: Draft,
  onChange: (draft: Draft) => void,
): Editor {
  const schema = useMemo(() => source && withoutRefs(source), [source]);
  const [problems, setProblems] = useState<readonly FieldProblem[]>([]);
  const holder = useRef<HTMLDivElement>(null);

  function refuse(found: readonly FieldProblem[]): void {
    setProblems(found);
    if (found.length > 0)
      setTimeout(() => holder.current?.querySelector<HTMLElement>("[aria-invalid=true], .problem")?.focus());
  }
  function change(next: Draft): void {
    if (problems.length > 0) setProblems(problemsIn(next, schema));
    onChange(next);
  }
  function read(): string | undefined {
    const found = problemsIn(draft, schema);
    refuse(found);
    return found.length === 0 ? textOf(draft).trimEnd() : undefined;
  }
  function toggle(): void {
    if ("value" in draft) change({ text: textOf(draft) });
    else if (read() !== undefined) change(draftOf(source, parsed(draft.text)));
  }

  const text = "text" in draft ? draft.text : undefined;
  const element = (
    <div class="editor" ref={holder}>
      {"value" in draft ? (
        <fieldset class="root" tabIndex={-1}>
          <SchemaField
            schema={schema ?? {}}
            label={label}
            path={[]}
            value={draft.value}
            problems={problems}
            onChange={(value) => change({ value })}
          />
        </fieldset>
      ) : (
        <Input
          isCode
          label={`${label}, as JSON`}
          rows={Math.min(Math.max(text!.split("\n").length + 1, 4), 24)}
          error={problems.length > 0 ? "See below for what is wrong." : undefined}
          value={text!}
          onChange={(text) => change({ text })}
        />
      )}
      {problems.length > 0 && <ProblemList title="Correct this first:" problems={problems} />}
      {hasForm(schema) && (
        <button type="button" class="quiet" onClick={toggle}>
          {text === undefined ? "Edit as JSON" : "Edit in a form"}
        </button>
      )}
    </div>
  );
  return { element, read, refuse };
}

export function ProblemList({
  title,
  problems,
}: {
  title: string;
  problems: readonly FieldProblem[];
}): VNode {
  return (
    <Problem>
      <p>{title}</p>
      <ul>
        {problems.slice(0, LISTED).map(({ path, message, isWhole }) => (
          <li>{isWhole || path.length === 0 ? message : `${formatPath(path)}: ${message}`}</li>
        ))}
        {problems.length > LISTED && <li>There are {problems.length - LISTED} more.</li>}
      </ul>
    </Problem>
  );
}
