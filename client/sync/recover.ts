/** Finds the stored commands of closed tabs, and has them resent in order. */
import type { Game } from "../../shared/define/game.ts";
import { idOf } from "../../shared/define/refs.ts";
import type { MetaroomError } from "../../shared/errors.ts";
import type { StoredCommand } from "../storage/stored-commands.ts";
import { holdTabLock, isTabOpen } from "../storage/tab-locks.ts";
import { resend, type ResendContext } from "./resend.ts";

export interface RecoveryContext extends ResendContext {
  readonly game: Game;
  /** This session's own `client`. Its outboxes send its commands. */
  readonly client: string;
}

/** Recovers the commands that closed tabs left: before the session may `join`, and whenever it comes back online. */
export async function joinWithRecovery<T>(context: RecoveryContext, join: () => Promise<T>): Promise<T> {
  const { connectionContext, status, client, report } = context;
  const errors: MetaroomError[] = [];
  await recover({ ...context, report: (error) => errors.push(error) });
  const joined = await join();
  holdTabLock(client, new Promise((resolve) => status.onEnd(resolve)));
  // The page cannot listen for errors before `connect` has resolved, so they wait for the next task.
  connectionContext.clock.after(0, () => errors.forEach((error) => report(error)));

  // Another tab may have been closed while the network was away.
  let recovering = Promise.resolve();
  status.on("status", (current) => {
    if (current === "online") recovering = recovering.then(() => recover(context)).catch(() => {});
  });
  return joined;
}

/**
 * Rejects if commands on the profile remain unsent. Those on another entity stay stored for the next time, so an
 * entity that does not answer cannot keep the player out of the game.
 */
async function recover(context: RecoveryContext): Promise<void> {
  const { game, stored, status, report } = context;
  const closed = new Set(stored.all().map(({ client }) => client));
  closed.delete(context.client);
  await Promise.all(Array.from(closed, async (client) => (await isTabOpen(client)) && closed.delete(client)));
  const stuck = new Set<string>();
  const left = stored.all().filter(({ client }) => closed.has(client));
  for (const group of groupByLink(game, left)) {
    const [first] = group as [StoredCommand];
    if (status.endReason || stuck.has(idOf(first))) continue;
    const reason = await resend(context, group);
    if (!reason) continue;
    if (first.type === game.profile.name || status.endReason) throw reason;
    stuck.add(idOf(first));
    report(reason);
  }
}

/**
 * Splits records into groups that can each go over one link: one client, one entity, and no gap in `seq`.
 * As in a session, the order between entities is kept only around a command with `uses`.
 */
function groupByLink(game: Game, records: readonly StoredCommand[]): StoredCommand[][] {
  const groups: StoredCommand[][] = [];
  const growing = new Map<string, StoredCommand[]>();
  for (const record of records) {
    let group = growing.get(idOf(record));
    const last = group?.at(-1);
    const uses = game.entities.get(record.type)?.commands[record.name]?.uses;
    if (
      !group ||
      last!.client !== record.client ||
      last!.seq + 1 !== record.seq ||
      (uses && group !== groups.at(-1))
    )
      groups.push((group = []));
    if (uses) growing.clear();
    growing.set(idOf(record), group);
    group.push(record);
  }
  return groups;
}
