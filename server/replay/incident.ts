import { idOf } from "../../shared/define/refs.ts";
import { compareWrites, listWrites } from "../../shared/writes.ts";
import type { Incident } from "../runtime/commands/incidents.ts";
import { describeCall, describeRun } from "./report.ts";
import { rerun, type Rerun, type Rules } from "./rerun.ts";

/** Where the local run leaves the server's. */
function departures({ error, writes = [], player }: Incident, run: Rerun): string[] {
  if ("stopped" in run) return [run.stopped];
  const { execution } = run;
  const recorded = error.code === "DESYNC" ? "succeeded" : `ended in ${error.code}`;
  if (execution.status === "failed") {
    const { code, message } = execution.error;
    if (code !== error.code) return [`on the server it ${recorded}; here it ends in ${code}`];
    return message === error.message ? [] : ["it ends with another message"];
  }
  if (error.code !== "DESYNC") return [`on the server it ${recorded}; here it succeeds`];
  return compareWrites(listWrites(execution.effects, player), writes).map(
    ({ field, client: here, server }) => `${field}: recorded ${server}, here ${here}`,
  );
}

/** The lines of the report. The handler runs when the line after the record is asked for. */
export function* replayIncident(rules: Rules, incident: Incident): Generator<string> {
  const { id, kind, command: name, player: playerId, error, before } = incident;
  const recorded = { ...incident, name, playerId };
  yield `Incident ${id}: ${kind} on ${idOf(incident)}`;
  yield describeCall(recorded);
  yield `Recorded: ${error.code}: ${error.message}`;
  for (const { field, client, server } of incident.differences ?? [])
    yield `  ${field}: ${client} on the client, ${server} on the server`;
  if (!before) {
    return yield kind === "undelivered"
      ? "It cannot be rerun: a refused message keeps no state. Try --entity on its receiver."
      : /^@(load|store|access)$/.test(name)
        ? "It cannot be rerun: it did not happen in a handler."
        : "It cannot be rerun: its state was too large to keep, or was left out of an export.";
  }
  yield "On the local rules:";
  const run = rerun(rules, before, recorded);
  yield* describeRun(run);
  const found = departures(incident, run);
  for (const departure of found) yield `  DEPARTS ${departure}`;
  yield found.length > 0
    ? "This run departs from the server's: the rules have changed, or they are not deterministic."
    : "This run matches the server's.";
}
