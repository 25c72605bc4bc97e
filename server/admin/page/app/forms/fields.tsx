/** @jsxImportSource preact */
/** The control for a value of any schema. Objects and arrays hand their parts back to `SchemaField`. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { visibleJson } from "../core/visible-text.ts";
import { Input, Select } from "../parts/inputs.tsx";
import { brief, timeOf } from "../parts/tree-model.ts";
import { formatTime } from "../core/format.ts";
import { boundsOf, branchFor } from "./check.ts";
import { ArrayFields, ObjectFields } from "./collections.tsx";
import { notesOf, type FieldProps } from "./field-props.tsx";
import {
  blankOf,
  branchesOf,
  canShow,
  choicesOf,
  declaredOf,
  kindOf,
  tagsOf,
  Typed,
  type Schema,
} from "./schema.ts";

const KIND_NAMES = {
  string: "Text",
  number: "Number",
  array: "List",
  object: "Fields",
  choice: "Choice",
  union: "Other",
  json: "JSON",
};
/** A text that may be longer gets a box of several lines. */
const LINE_LENGTH = 120;

function choiceName(choice: unknown): string {
  if (typeof choice === "boolean") return choice ? "Yes" : "No";
  return choice === null ? "None" : typeof choice === "string" && choice ? choice : brief(choice);
}

function branchName(branch: Schema): string {
  const [tag] = tagsOf(branch);
  const named =
    branch.title ?? (tag && choiceName(tag[1])) ?? choicesOf(branch)?.map(choiceName).join(" or ");
  return named ?? (declaredOf(branch).join(", ") || KIND_NAMES[kindOf(branch)]);
}

/** What stands in a field that has no value. */
function blankText(
  { schema, isOptional }: FieldProps,
  name: (value: unknown) => string = brief,
): string | undefined {
  return "default" in schema ? `Default: ${name(schema.default)}` : isOptional ? "Not set" : undefined;
}

function ChoiceField(props: FieldProps): VNode {
  const choices = choicesOf(props.schema)!;
  const blank = blankText(props, choiceName) ?? (props.value === undefined && "Choose…");
  const options = choices.map((choice, index) => [`${index}`, choiceName(choice)] as const);
  return (
    <Select
      {...notesOf({ ...props, isOptional: false })}
      options={blank ? [["-1", blank], ...options] : options}
      value={`${choices.indexOf(props.value)}`}
      onChange={(index) => props.onChange(choices[Number(index)])}
    />
  );
}

function TextField(props: FieldProps): VNode {
  const { schema, value, onChange } = props;
  const text = (value as string | undefined) ?? "";
  // Decided once, since a control that is exchanged while one types loses the focus.
  const [isLong] = useState((schema.maxLength ?? text.length) > LINE_LENGTH);
  const hints = [schema.format, ...boundsOf(schema).map(({ words }) => words)];
  return (
    <Input
      {...notesOf(props, hints)}
      rows={isLong || text.includes("\n") ? 3 : undefined}
      placeholder={value === undefined ? blankText(props) : undefined}
      value={text}
      onChange={onChange}
    />
  );
}

function TypedField({ kind, ...props }: FieldProps & { readonly kind: Typed["kind"] }): VNode {
  const { schema, value, onChange } = props;
  const text = value instanceof Typed ? value.text : visibleJson(value);
  const at = kind === "number" ? timeOf(Number(text)) : undefined;
  const what = schema.type === "integer" ? "a whole number" : "a number";
  const hints =
    kind === "json"
      ? ["JSON"]
      : [what, ...boundsOf(schema).map(({ words }) => words), at && `as a time: ${formatTime(at)}`];
  return (
    <Input
      {...notesOf(props, hints)}
      isCode={kind === "json"}
      rows={kind === "json" ? Math.min(text.split("\n").length, 10) : undefined}
      placeholder={blankText(props)}
      value={text}
      onChange={(text) => onChange(text === "" ? undefined : new Typed(kind, text))}
    />
  );
}

function UnionField(props: FieldProps): VNode {
  const { schema, value, label, onChange, problems, path } = props;
  const branches = branchesOf(schema)!;
  // The value alone does not always tell: an empty field belongs to any branch.
  const [chosen, choose] = useState<number>();
  const blank = blankText(props);
  const fitting = value === undefined && blank ? -1 : branchFor(schema, value);
  const index =
    chosen !== undefined && branches[chosen] && canShow(branches[chosen], value) ? chosen : fitting;
  const branch = branches[index];
  const hasControl = branch && choicesOf(branch)?.length !== 1;
  const options = branches.map((branch, index) => [`${index}`, branchName(branch)] as const);
  function change(option: string): void {
    const next = branches[Number(option)];
    choose(Number(option));
    onChange(next && blankOf(next));
  }
  return (
    <div class="union">
      <Select
        {...notesOf({ ...props, isOptional: false, problems: hasControl ? [] : problems })}
        label={`Kind of ${label}`}
        options={blank ? [["-1", blank], ...options] : options}
        value={`${index}`}
        onChange={change}
      />
      {hasControl && (
        <SchemaField
          key={index}
          {...{ value, label, path, problems }}
          schema={branch}
          onChange={(next) => (choose(index), onChange(next))}
        />
      )}
    </div>
  );
}

export function SchemaField(props: FieldProps): VNode {
  // A value of another type than the schema's is shown as it is, so that nothing is lost unseen.
  const kind = canShow(props.schema, props.value) ? kindOf(props.schema) : "json";
  if (kind === "object") return <ObjectFields {...props} Part={SchemaField} />;
  if (kind === "array") return <ArrayFields {...props} Part={SchemaField} />;
  if (kind === "choice") return <ChoiceField {...props} />;
  if (kind === "union") return <UnionField {...props} />;
  return kind === "string" ? <TextField {...props} /> : <TypedField {...props} kind={kind} />;
}
