/** @jsxImportSource preact */
/** The fields of objects, records, arrays and tuples. */
import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useState } from "preact/hooks";
import { Input, Notes, Select } from "../parts/inputs.tsx";
import { Faint } from "../parts/layout.tsx";
import { brief } from "../parts/tree-model.ts";
import { useSome } from "../parts/tree.tsx";
import { boundsOf, startsWith } from "./check.ts";
import { notesOf, Tool, type FieldProps } from "./field-props.tsx";
import { blankOf, childOf, choicesOf, declaredOf, entrySchemaOf, own, tagsOf } from "./schema.ts";

interface Props extends FieldProps {
  /** Draws one part. It is handed in, since it draws collections in turn. */
  readonly Part: (props: FieldProps) => VNode;
}

const PAGE = 25;
/** A value with more JSON than this starts folded, so that a large config is a short list at first. */
const OPEN_LENGTH = 300;

/** Frames the fields. A collection that is left out shows its default, which the first edit takes over. */
function Group({ children, ...props }: FieldProps & { children: ComponentChildren }): VNode {
  const { schema, label, path, value, onChange, isOptional, problems } = props;
  const { hint, error, tools } = notesOf(
    props,
    boundsOf(schema).map(({ words }) => words),
  );
  const json = (): string => JSON.stringify(value ?? schema.default) ?? "";
  const [isOpen, setOpen] = useState(() => path.length === 0 || json().length <= OPEN_LENGTH);
  useLayoutEffect(() => void (problems.length > 0 && setOpen(true)), [problems.length > 0]);
  const id = useId();
  const isUnset = value === undefined && isOptional && !("default" in schema);
  const isRoot = path.length === 0;
  return (
    <fieldset class={isRoot ? "root" : undefined} aria-label={label} aria-describedby={id} tabIndex={-1}>
      {!isRoot && (
        <div class="group-head">
          <button type="button" class="fold" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
            <bdi>{label}</bdi>
          </button>
          <bdi class="faint">
            {isUnset
              ? "Not set"
              : !isOpen
                ? brief(JSON.parse(json() || "null"))
                : value === undefined && isOptional && "Default"}
          </bdi>
          {isUnset && <Tool label="Set" of={label} run={() => onChange(blankOf(schema))} />}
          {tools}
        </div>
      )}
      <Notes id={id} hint={hint} error={error} />
      {isOpen && !isUnset && children}
    </fieldset>
  );
}

function partOf(
  { schema, path, problems }: FieldProps,
  key: string | number,
): Pick<FieldProps, "schema" | "path" | "problems"> {
  const within = [...path, key];
  return {
    schema: childOf(schema, key),
    path: within,
    problems: problems.filter(({ path }) => startsWith(path, within)),
  };
}

/** How many of the parts must be drawn for the first problem to be among them. */
function reach({ path, problems }: FieldProps, keys: readonly (string | number)[]): number {
  const first = problems.find((problem) => problem.path.length > path.length)?.path[path.length];
  return keys.findIndex((key) => `${key}` === `${first}`) + 1;
}

function NewEntry({
  schema,
  label,
  taken,
  add,
}: Pick<FieldProps, "schema" | "label"> & { taken: string[]; add(key: string): void }): VNode | null {
  const [key, setKey] = useState("");
  const [error, setError] = useState<string>();
  const free = choicesOf(schema.propertyNames ?? {})
    ?.map(String)
    .filter((name) => !taken.includes(name));
  function run(): void {
    if (key === "" || taken.includes(key))
      return setError(key ? "There is such an entry already." : "Give the entry a name.");
    add(key);
    setKey("");
  }
  const control = {
    label: `New entry of ${label}`,
    value: key,
    error,
    onChange: (text: string) => (setKey(text), setError(undefined)),
    tools: <Tool label="Add" of={`to ${label}`} run={run} />,
  };
  if (!free) return <Input placeholder="Its name" {...control} />;
  return free.length > 0 ? <Select options={[["", "Choose…"], ...free]} {...control} /> : null;
}

export function ObjectFields({ Part, ...props }: Props): VNode {
  const { schema, label, value, onChange } = props;
  const fields = (value ?? schema.default ?? {}) as Record<string, unknown>;
  const declared = declaredOf(schema);
  const entrySchema = entrySchemaOf(schema);
  const isSettled = (key: string): boolean =>
    tagsOf(schema).some(
      ([name, tag]) => name === key && own(fields, key) === tag && schema.required?.includes(key),
    );
  const keys = [
    ...new Set([
      ...declared.filter((key) => !isSettled(key)),
      ...Object.keys(fields).filter((key) => !declared.includes(key)),
    ]),
  ];
  const [added, setAdded] = useState("");
  const [shown, more] = useSome(keys, declared.length + PAGE, reach(props, keys));
  const remove = (key: string): void =>
    onChange(Object.fromEntries(Object.entries(fields).filter(([name]) => name !== key)));
  const set = (key: string, item: unknown): void => onChange({ ...fields, [key]: item });
  // A new entry is drawn even if it comes after those that are shown.
  if (keys.includes(added) && !shown.includes(added)) shown.push(added);
  return (
    <Group {...props}>
      {shown.map((key) => {
        const part = partOf(props, key);
        const isDeclared = declared.includes(key);
        return (
          <Part
            key={key}
            {...part}
            label={(isDeclared && part.schema.title) || key}
            value={own(fields, key)}
            isOptional={isDeclared && !schema.required?.includes(key)}
            onChange={(item) => (item === undefined && isDeclared ? remove(key) : set(key, item))}
            tools={!isDeclared && <Tool label="Remove" of={key} run={() => remove(key)} />}
          />
        );
      })}
      {more}
      {entrySchema && (
        <NewEntry
          schema={schema}
          label={label}
          taken={keys}
          add={(key) => (setAdded(key), set(key, blankOf(entrySchema)))}
        />
      )}
      {keys.length === 0 && !entrySchema && <Faint>There is nothing to fill in.</Faint>}
    </Group>
  );
}

export function ArrayFields({ Part, ...props }: Props): VNode {
  const { schema, label, value, onChange } = props;
  const items = (value ?? schema.default ?? []) as unknown[];
  const fixed = schema.prefixItems?.length ?? 0;
  const canGrow =
    items.length < (schema.maxItems ?? Infinity) && (items.length < fixed || !fixed || Boolean(schema.items));
  const [added, setAdded] = useState(-1);
  const indexes = [...items.keys()];
  const [shown, more] = useSome(indexes, PAGE, reach(props, indexes));
  if (added >= shown.length && added < items.length) shown.push(added);
  function add(): void {
    setAdded(items.length);
    onChange([...items, blankOf(childOf(schema, items.length))]);
  }
  return (
    <Group {...props}>
      {shown.map((index) => {
        const name = `${label}[${index}]`;
        const raise = (): void => onChange(items.toSpliced(index - 1, 2, items[index], items[index - 1]));
        const tools = (
          <>
            {index > fixed && <Tool label="Move up" of={name} run={raise} />}
            {index >= fixed && (
              <Tool label="Remove" of={name} run={() => onChange(items.toSpliced(index, 1))} />
            )}
          </>
        );
        return (
          <Part
            key={index}
            {...partOf(props, index)}
            label={name}
            value={items[index]}
            onChange={(item) => onChange(items.with(index, item))}
            tools={tools}
          />
        );
      })}
      <div class="row">
        {more}
        {canGrow && <Tool label="Add" of={`to ${label}`} run={add} />}
      </div>
    </Group>
  );
}
