/** @jsxImportSource preact */
/** Labelled controls. */
import type { ComponentChildren, VNode } from "preact";
import { useId } from "preact/hooks";

export interface Labelled {
  readonly label: string;
  readonly hint?: string | undefined;
  readonly error?: string | undefined;
  /** Stands beside the control. */
  readonly tools?: ComponentChildren;
}

interface Control extends Labelled {
  readonly value: string;
  readonly onChange: (value: string) => void;
}

type Wiring = { id: string; "aria-describedby": string; "aria-invalid": boolean };

function Field({
  label,
  hint,
  error,
  tools,
  children,
}: Labelled & { children(wiring: Wiring): VNode }): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>
        <bdi>{label}</bdi>
      </label>
      <div class="control">
        {children({ id, "aria-describedby": `${id}-notes`, "aria-invalid": Boolean(error) })}
        {tools}
      </div>
      <Notes id={`${id}-notes`} hint={hint} error={error} />
    </div>
  );
}

export function Notes({ id, hint, error }: Pick<Labelled, "hint" | "error"> & { id: string }): VNode {
  return (
    <div id={id} class="notes">
      {error && <p class="wrong">{error}</p>}
      {hint && <p class="faint">{hint}</p>}
    </div>
  );
}

interface InputProps extends Control {
  readonly type?: "text" | "search" | "datetime-local";
  readonly placeholder?: string | undefined;
  readonly maxLength?: number;
  /** Makes it a box of several lines. */
  readonly rows?: number | undefined;
  readonly isCode?: boolean;
}

export function Input({
  value,
  onChange,
  type,
  placeholder,
  maxLength,
  rows,
  isCode,
  ...field
}: InputProps): VNode {
  const onInput = (event: Event): void => onChange((event.target as HTMLInputElement).value);
  const common = { value, placeholder, onInput, spellcheck: false, class: isCode ? "code" : undefined };
  const limit = maxLength && { maxLength };
  return (
    <Field {...field}>
      {(wiring) =>
        rows ? (
          <textarea rows={rows} {...common} {...wiring} />
        ) : (
          <input type={type as "text"} autocomplete="off" {...common} {...limit} {...wiring} />
        )
      }
    </Field>
  );
}

/** Each is a value that is its own label, or a value and its label. */
export type Options = readonly (string | readonly [string, string])[];

export function Select({
  value,
  onChange,
  options,
  ...field
}: Control & { readonly options: Options }): VNode {
  const pairs = options.map((option) => (typeof option === "string" ? [option, option] : option));
  return (
    <Field {...field}>
      {(wiring) => (
        <select value={value} onChange={(event) => onChange(event.currentTarget.value)} {...wiring}>
          {pairs.map(([value, label]) => (
            <option value={value}>{label}</option>
          ))}
        </select>
      )}
    </Field>
  );
}
