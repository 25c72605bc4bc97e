/** Once the faults have stopped, all work must come to an end. */
import { argsOf, isLetter, letterIn, rowsOf } from "../world/documents.ts";
import type { Problem } from "../core/trace.ts";
import type { World } from "../world/world.ts";

/** A message and its refund may each wait out the longest back-off, five minutes, more than once. */
const PATIENCE_MS = 20 * 60_000;
const RELOAD_EVERY_MS = 30_000;

function* unfinished(world: World): Generator<Problem> {
  const { ledger, database, fleet, operator } = world;
  if (!fleet.isWhole)
    yield { text: "A server has not finished its restart.", about: [...fleet.servers.keys()] };
  for (const { id, name, entity, caller } of ledger.pending())
    yield { text: `${id} (${name} on ${entity}) has no answer for ${caller.host.name}.`, about: [id] };
  for (const { letterId, outcome, host } of operator.requests)
    if (!outcome && !host.isDead)
      yield { text: `A decision on ${letterId} has no answer.`, about: [letterId] };
  for (const [id, document] of database.documents) {
    if (isLetter(id) && letterIn(id, document)?.isWaiting) continue;
    for (const table of ["outbox", "reminders"] as const) {
      for (const row of rowsOf(document, table))
        yield { text: `The ${table} of ${id} still holds ${JSON.stringify(row)}.`, about: [argsOf(row).id] };
    }
  }
  for (const { isOnline, host } of world.tabs())
    if (!isOnline) yield { text: `${host.name} is not online.`, about: [host.name] };
  for (const { id, storage, tabs } of world.players) {
    if (storage?.size && tabs.size > 0)
      yield { text: `${id} still has a stored command: ${[...storage.values()][0]}`, about: [id] };
  }
}

/** A session does not try again to deliver stored commands that an entity has refused. The next one does. */
function reloadForStoredCommands({ players, ledger }: World): void {
  const waiting = new Set(ledger.pending().map(({ caller }) => caller.player));
  for (const player of players) {
    const [tab] = player.tabs;
    if (player.storage?.size && !waiting.has(player) && tab?.isOnline) tab.reload();
  }
}

/** Resolves with whether everything has come to rest. If not, each piece of work that is left is a problem. */
export async function awaitRest(world: World): Promise<boolean> {
  const { loop, trace } = world.sim;
  for (let waited = 500; waited < PATIENCE_MS; waited += 500) {
    await loop.sleep(500);
    if (unfinished(world).next().done) return true;
    if (waited % RELOAD_EVERY_MS === 0) reloadForStoredCommands(world);
  }
  for (const { text, about } of unfinished(world))
    trace.problem(`Not at rest ${PATIENCE_MS / 60_000} minutes after the faults. ${text}`, ...about);
  return false;
}
