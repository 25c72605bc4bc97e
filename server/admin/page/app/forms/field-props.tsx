/** @jsxImportSource preact */
/** What all fields of a form have in common. */
import type { ComponentChildren, VNode } from "preact";
import type { Labelled } from "../parts/inputs.tsx";
import type { FieldPath, FieldProblem } from "./check.ts";
import type { Schema } from "./schema.ts";

export interface FieldProps {
  readonly schema: Schema;
  readonly label: string;
  readonly path: FieldPath;
  /** `undefined` if it is left out. */
  readonly value: unknown;
  readonly onChange: (value: unknown) => void;
  readonly isOptional?: boolean;
  /** Those of this field, and of the fields within it. */
  readonly problems: readonly FieldProblem[];
  /** Buttons of the list or record that it belongs to. */
  readonly tools?: ComponentChildren;
}

/** A small button that acts on a field. `of` tells it from its like for a screen reader. */
export function Tool({ label, of, run }: { label: string; of: string; run(): void }): VNode {
  function click({ currentTarget }: Event): void {
    const group = (currentTarget as HTMLElement).closest("fieldset")!;
    const around = group.parentElement!.closest("fieldset");
    run();
    // The button may be gone by then, and its group with it.
    setTimeout(
      () => document.activeElement === document.body && (group.isConnected ? group : around)?.focus(),
    );
  }
  return (
    <button type="button" class="quiet" aria-label={`${label} ${of}`} onClick={click}>
      {label}
    </button>
  );
}

export function notesOf(props: FieldProps, hints: readonly unknown[] = []): Labelled {
  const { schema, label, path, value, onChange, isOptional, problems, tools } = props;
  const rules = hints.filter(Boolean).join(", ");
  const here = problems.filter((problem) => problem.path.length === path.length);
  const reset = isOptional && value !== undefined;
  return {
    label,
    hint: [schema.description, rules && `${rules[0]!.toUpperCase()}${rules.slice(1)}.`]
      .filter(Boolean)
      .join(" "),
    error: here.map(({ message }) => message).join(" "),
    tools: (
      <>
        {reset && (
          <Tool label={"default" in schema ? "Reset" : "Unset"} of={label} run={() => onChange(undefined)} />
        )}
        {tools}
      </>
    ),
  };
}
