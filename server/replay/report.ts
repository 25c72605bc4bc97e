/** A replay in words. */
import { idOf } from "../../shared/define/refs.ts";
import { formatPath, type Path } from "../../shared/state/tree.ts";
import type { Json } from "../../shared/value.ts";
import { unescapeKey } from "../runtime/support/keys.ts";
import type { Incident } from "../runtime/commands/incidents.ts";
import type { Moment, Recorded, Rerun } from "./rerun.ts";

/** A field, and its value on either side as text. */
export type FieldDifference = readonly [field: string, first: string, second: string];

const VALUE_CHARACTERS = 200;

/** Players' text must not move the cursor, start a line of its own or turn the line around. */
export function printable(line: string): string {
  return line.replace(
    /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu,
    (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

function show(value: unknown): string {
  const text = JSON.stringify(value) ?? "(none)";
  return text.length > VALUE_CHARACTERS ? `${text.slice(0, VALUE_CHARACTERS)}…` : text;
}

function* compare(a: Json | undefined, b: Json | undefined, path: Path): Generator<FieldDifference> {
  if (typeof a !== "object" || typeof b !== "object" || !a || !b) {
    if (a !== b) yield [formatPath(path), show(a), show(b)];
    return;
  }
  const [first, second] = [new Map(Object.entries(a)), new Map(Object.entries(b))];
  for (const key of new Set([...first.keys(), ...second.keys()]))
    yield* compare(first.get(key), second.get(key), [
      ...path,
      Array.isArray(a) ? Number(key) : unescapeKey(key),
    ]);
}

export function differences(a: Moment, b: Moment): FieldDifference[] {
  const found = [...compare(a.state, b.state, [])];
  return `${a.random}` === `${b.random}`
    ? found
    : [...found, ["(random stream)", show(a.random), show(b.random)]];
}

export function describeChanges(before: Moment, after: Moment, prefix = ""): string[] {
  return differences(before, after).map(([field, from, to]) => `  ${prefix}${field}: ${from} -> ${to}`);
}

export function describeCall({ name, args, playerId, now }: Recorded): string {
  return `${name}(${args === undefined ? "" : show(args)}) by ${playerId} at ${new Date(now).toISOString()}`;
}

/** All that the local run did. */
export function* describeRun(run: Rerun): Generator<string> {
  if ("stopped" in run) return yield `  not rerun: ${run.stopped}`;
  const { execution, before, after } = run;
  if (execution.status === "failed") {
    const { code, message, cause } = execution.error;
    yield `  ${execution.blame === "game" ? "rejected" : "failed"} with ${code}: ${message}`;
    const frame = cause instanceof Error && /^\s+(at .*)$/m.exec(cause.stack ?? "")?.[1];
    if (frame) yield `    ${frame}`;
    return;
  }
  for (const [index, moment] of before.entries())
    yield* describeChanges(moment, after[index]!, index === 0 ? "" : `${idOf(moment)} `);
  for (const { events, outgoing, reminders } of execution.effects) {
    for (const { name, payload } of events) yield `  event ${name}: ${show(payload)}`;
    for (const { order, action } of outgoing)
      yield order
        ? `  message to ${idOf(order)}: ${order.name} ${show(order.args)}`
        : `  action ${action.path.join(".")}, not started: ${show(action.args)}`;
    for (const [name, reminder] of reminders) yield `  reminder ${name}: ${reminder ? "set" : "cancelled"}`;
  }
  if (execution.result !== undefined) yield `  result: ${show(execution.result)}`;
}

export function* listIncidents(incidents: readonly Incident[]): Generator<string> {
  if (incidents.length === 0) return yield "There are no incidents.";
  for (const { id, now, kind, type, command, player, error } of incidents)
    yield [id, new Date(now).toISOString(), kind, `${type}.${command}`, player, error.code].join("  ");
  yield "Rerun one with --incident ID.";
}
