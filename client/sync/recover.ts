/** Finds what closed tabs left on the shelf, and has it delivered in order. */
import { idOf } from "../../shared/define/refs.ts";
import type { Game } from "../../shared/define/game.ts";
import type { Core } from "../core.ts";
import { deliver, type Errand } from "./resend.ts";
import type { Kept } from "../storage/stored-commands.ts";

/** A page that is being reloaded may hold its lock for a moment longer. */
const LEAVING_MS = 500;

// Locks only spare an open tab the disturbance. Without them, as on a page with no HTTPS, each tab counts
// as closed, and the numbers still let each command run once.
const locks = (): LockManager | undefined => (typeof document === "undefined" ? undefined : navigator.locks);
const lockOf = (client: string): string => `metaroom:${client}`;

/** Tells other tabs that this session sends its commands itself, until it ends. */
export function showAlive(core: Core): void {
  const ended = new Promise((resolve) => core.events.on("status", () => core.ended && resolve(0)));
  locks()
    ?.request(lockOf(core.client), () => ended)
    .catch(() => {});
}

async function isOpen(client: string): Promise<boolean> {
  const signal = AbortSignal.timeout(LEAVING_MS);
  await locks()
    ?.request(lockOf(client), { signal }, () => {})
    .catch(() => {});
  return signal.aborted;
}

/** Groups records for one link each. As in a session, order between entities matters only around `uses`. */
function runsOf(game: Game, records: readonly Kept[]): Kept[][] {
  const runs: Kept[][] = [];
  const growing = new Map<string, Kept[]>();
  for (const record of records) {
    let run = growing.get(idOf(record));
    const last = run?.at(-1);
    const crosses = game.entities.get(record.type)?.commands[record.name]?.uses;
    if (
      !run ||
      last!.client !== record.client ||
      last!.seq + 1 !== record.seq ||
      (crosses && run !== runs.at(-1))
    )
      runs.push((run = []));
    if (crosses) growing.clear();
    growing.set(idOf(record), run);
    run.push(record);
  }
  return runs;
}

/** Rejects if commands on the profile are left. Another entity's wait for the next time, and keep nobody out. */
export async function recover(errand: Errand): Promise<void> {
  const { core, shelf, report } = errand;
  const clients = new Set(shelf.all().map(({ client }) => client));
  clients.delete(core.client);
  await Promise.all(Array.from(clients, async (client) => (await isOpen(client)) && clients.delete(client)));
  const stuck = new Set<string>();
  const left = shelf.all().filter(({ client }) => clients.has(client));
  for (const run of runsOf(core.game, left)) {
    const [head] = run as [Kept];
    if (core.ended || stuck.has(idOf(head))) continue;
    const reason = await deliver(errand, run);
    if (!reason) continue;
    if (head.type === core.game.profile.name || core.ended) throw reason;
    stuck.add(idOf(head));
    report(reason);
  }
}
