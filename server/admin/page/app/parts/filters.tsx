/** @jsxImportSource preact */
import type { VNode } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import { go, href, place } from "../core/address.ts";
import { refresh } from "../core/load.ts";
import { Input, Select, type Options } from "./inputs.tsx";

/** By the name of a parameter, its label, or its label and choices. One that is `false` is left out. */
type Fields = Record<string, false | string | { readonly label: string; readonly options: Options }>;

interface Props {
  readonly fields: Fields;
  /** Other parameters of the address that stay as they are. */
  readonly keeps?: readonly string[];
}

/** Fields that narrow a list down. Their values go into the address, so that links and the back button keep them. */
export function Filters({ fields, keeps = [] }: Props): VNode {
  const { section, steps, query } = place.use();
  const [typed, setTyped] = useState(query);
  useLayoutEffect(() => setTyped(query), [query]);
  function submit(event: Event): void {
    event.preventDefault();
    const trimmed = [...keeps, ...Object.keys(fields)].map((name) => [name, typed[name]?.trim()]);
    go(href([section, ...(steps as string[])], Object.fromEntries(trimmed)));
    refresh();
  }
  return (
    <form class="filters" onSubmit={submit}>
      {Object.entries(fields).map(([name, field]) => {
        const control = {
          value: typed[name] ?? "",
          onChange: (text: string) => setTyped({ ...typed, [name]: text }),
        };
        if (!field) return null;
        if (typeof field === "string") return <Input label={field} {...control} />;
        const [first = ""] = field.options.flat();
        return <Select {...field} {...control} value={typed[name] ?? first} />;
      })}
      <button>Show</button>
    </form>
  );
}
