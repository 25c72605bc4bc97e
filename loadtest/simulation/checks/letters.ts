/** An operator must see every dead letter, and each decision on one must have told the truth. */
import type { DeadLetter } from "../../../server/runtime/delivery/dead-letters.ts";
import { groupBy, type Evidence } from "./evidence.ts";

export async function checkLetters({ world, trace, waiting }: Evidence): Promise<void> {
  const { operator, database } = world;
  const listed = await new Promise<DeadLetter[]>((resolve) => operator.list(Infinity, resolve));
  const listedIds = new Set(listed.map(({ id }) => id));
  for (const { id, call } of waiting)
    if (!listedIds.has(id))
      trace.problem(`The dead letter ${id} of ${call} is stored, and is not listed.`, call, id);
  trace.count("dead letter: waits at the end", waiting.length);

  const requests = groupBy(operator.requests, ({ letterId }) => letterId);
  const ends = groupBy(database.letterEnds, ({ letter }) => letter.id);
  for (const id of new Set([...requests.keys(), ...ends.keys()])) {
    const asked = requests.get(id) ?? [];
    const done = asked.filter(({ outcome }) => outcome === "done");
    const unsure = asked.filter(({ outcome }) => outcome === undefined || outcome === "OUTCOME_UNKNOWN");
    const stored = (ends.get(id) ?? []).map(({ decision }) => decision);
    const isExplained = stored.every((decision) =>
      (done[0] ? done : unsure).some((each) => each.decision === decision),
    );
    if (stored.length > 1 || done.length > stored.length || !isExplained) {
      const answers = asked.map(({ decision, outcome }) => `${decision}: ${outcome}`);
      trace.problem(
        `The dead letter ${id} met [${stored}], and the operator was told [${answers}].`,
        id.split(".")[0]!,
      );
    }
    for (const decision of stored) trace.count(`dead letter: ${decision}`);
  }
}
