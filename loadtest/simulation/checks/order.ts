/** Messages from one sender to one receiver, and a tab's calls on one entity, must run in the order of their making. */
import { runsOf } from "./calls.ts";
import { groupBy, type Evidence, type StoredLine } from "./evidence.ts";

/** A line's number is higher than that of every line before it in the same book. */
function checkRising({ trace }: Evidence, what: string, lines: readonly StoredLine[]): void {
  lines.forEach(({ id, number }, index) => {
    const earlier = lines[index - 1];
    if (earlier && earlier.number > number)
      trace.problem(`${id} overtook ${earlier.id} among ${what}.`, id, earlier.id);
  });
}

export function checkOrder(evidence: Evidence): void {
  const { world, books, linesOf } = evidence;
  // A dead letter that is run again has lost its place.
  const retried = new Set(world.database.letterEnds.map(({ letter }) => letter.call));
  for (const [sender, lines] of books) {
    const sent = lines.filter(({ kind, id }) => kind === "send" && !retried.has(id));
    for (const [receiver, lane] of groupBy(sent, ({ to }) => to!))
      checkRising(
        evidence,
        `the messages from ${sender} to ${receiver}`,
        lane.flatMap(({ id }) => linesOf(id, "receive")),
      );
  }
  const fromTabs = [...world.ledger.calls.values()].filter(({ caller }) => caller.player);
  for (const [lane, calls] of groupBy(fromTabs, ({ caller, entity }) => `${caller.host.name} on ${entity}`))
    checkRising(
      evidence,
      `the calls of ${lane}`,
      calls.flatMap((call) => runsOf(evidence, call)),
    );
}
