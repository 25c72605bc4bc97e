/** @jsxImportSource preact */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { visible } from "../core/visible-text.ts";
import { Dialog, Opens } from "../parts/actions.tsx";
import { Input } from "../parts/inputs.tsx";
import type { Parent } from "../parts/layout.tsx";

interface Props extends Parent {
  /** What the operator must type. */
  readonly id: string;
  readonly label: string;
  readonly run: () => Promise<string>;
}

function EraseDialog({ id, label, run, close, children }: Props & { close(): void }): VNode {
  const [typed, setTyped] = useState("");
  async function erase(): Promise<string> {
    if (typed.trim() !== visible(id).trim()) throw new Error(`Type ${id} to confirm. Nothing was erased.`);
    return run();
  }
  return (
    <Dialog title={`Erase ${label}?`} confirm="Erase for good" look="danger" run={erase} close={close}>
      <p>{children} It cannot be undone.</p>
      <Input label={`Type ${id} to confirm`} value={typed} onChange={setTyped} />
    </Dialog>
  );
}

/** An erasure is the one thing that has no way back, so a click is not enough for it. */
export function Erase(props: Props): VNode {
  return (
    <Opens label="Erase" needs="admin" look="danger">
      {(close) => <EraseDialog {...props} close={close} />}
    </Opens>
  );
}
