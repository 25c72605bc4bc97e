/** @jsxImportSource preact */
/** Runs a command on an entity, with a form made from the command's schema. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Address } from "../../../../../shared/define/refs.ts";
import type { Json } from "../../../../../shared/value.ts";
import type { CommandSummary } from "../../../shapes.ts";
import { attempt } from "../core/attempts.ts";
import { call, path } from "../core/call.ts";
import { useSession } from "../core/session.ts";
import { draftOf, useEditor, type Draft } from "../forms/editor.tsx";
import { own } from "../forms/schema.ts";
import { Dialog, Opens } from "../parts/actions.tsx";
import { Select } from "../parts/inputs.tsx";
import { Faint } from "../parts/layout.tsx";
import { brief } from "../parts/tree-model.ts";
import { readable } from "../parts/tree.tsx";

interface Choice {
  readonly element: VNode;
  /** The command with its arguments. If something is wrong with them, it shows that and gives `undefined`. */
  read(): { readonly command: string; readonly args?: Json } | undefined;
}

/** Those that only the server may run come first, since they are the ones made for operators. */
function useCommands(type: string): CommandSummary[] {
  const commands = own(useSession().game.commands, type) ?? [];
  return commands.toSorted((a, b) => Number(b.serverOnly) - Number(a.serverOnly));
}

/** The fields that choose one of a type's commands and its arguments. */
export function useCommandChoice(type: string): Choice {
  const commands = useCommands(type);
  const [chosen, choose] = useState<{ type: string; name: string; draft?: Draft }>();
  const command = commands.find(({ name }) => chosen?.type === type && name === chosen.name);
  const draft = (command && chosen?.draft) ?? draftOf(command?.schema);
  const editor = useEditor("Arguments", command?.schema, draft, (draft) => choose({ ...chosen!, draft }));
  const options = commands.map(
    ({ name, serverOnly }) => [name, serverOnly ? `${name} (server only)` : name] as const,
  );
  const element = (
    <>
      <Select
        label="Command"
        options={[["", "Choose…"], ...options]}
        value={command?.name ?? ""}
        onChange={(name) => (editor.refuse([]), choose({ type, name }))}
      />
      {command && (
        <div key={command.name}>
          {command.takesArgs ? editor.element : <Faint>It takes no arguments.</Faint>}
        </div>
      )}
    </>
  );
  function read(): ReturnType<Choice["read"]> {
    if (!command) throw new Error("Choose a command.");
    const text = command.takesArgs ? editor.read() : "";
    return text === undefined
      ? undefined
      : { command: command.name, ...(text && { args: JSON.parse(text) }) };
  }
  return { element, read };
}

interface Props {
  readonly on: Address;
  readonly label: string;
}

function CommandDialog({ on: { type, key }, label, close }: Props & { close(): void }): VNode {
  const choice = useCommandChoice(type);
  async function run(): Promise<string | undefined> {
    const given = choice.read();
    if (!given) return undefined;
    const { command, args } = given;
    const route = path("entities", type, key, "commands", command);
    const { result } = await attempt(JSON.stringify([route, args]), (once) =>
      call<{ result?: Json }>(route, "POST", { args }, { "idempotency-key": `console-${once}` }),
    );
    return `"${command}" is stored${result === undefined ? "" : ` and gave ${brief(readable(result), 300)}`}.`;
  }
  return (
    <Dialog title={`Run a command on ${label}`} confirm="Run" run={run} close={close}>
      <Faint>It runs with the server's rights, and the audit names you.</Faint>
      {choice.element}
    </Dialog>
  );
}

export function RunCommand(props: Props): VNode | null {
  if (useCommands(props.on.type).length === 0) return null;
  return (
    <Opens label="Run a command" needs="support" look="main">
      {(close) => <CommandDialog {...props} close={close} />}
    </Opens>
  );
}
