/** Finds the stored commands that no outbox holds any more, and has them resent in order. */
import type { Game } from "../../shared/define/game.ts";
import { idOf } from "../../shared/define/refs.ts";
import { MetaroomError } from "../../shared/errors.ts";
import { isTemporary } from "../../shared/failures.ts";
import { unanswered } from "../prediction/unanswered.ts";
import type { StoredCommand } from "../storage/stored-commands.ts";
import { holdTabLock, isTabOpen } from "../storage/tab-locks.ts";
import { resend, type ResendContext } from "./resend.ts";

export interface RecoveryContext extends ResendContext {
  readonly game: Game;
  /** This session's own `client`. Its outboxes send its commands. */
  readonly client: string;
}

/** How long a stored command may stay undelivered while its player plays: 30 days. */
const STUCK_MS = 30 * 86_400_000;

/**
 * Recovers the commands that closed tabs left: before the session may `join`, and whenever it comes back online.
 * Those that cannot be delivered stay stored, and never keep the player out of the game.
 */
export async function joinWithRecovery<T>(context: RecoveryContext, join: () => Promise<T>): Promise<T> {
  const { connectionContext, status, client, report } = context;
  const errors: MetaroomError[] = [];
  const early = { ...context, report: (error: MetaroomError) => errors.push(error) };
  const stuck = new Map<string, MetaroomError>();
  try {
    const left = await recover(early, stuck);
    const joined = await join();
    holdTabLock(client, new Promise((resolve) => status.onEnd(resolve)));
    expire(early, left);

    let recovering: Promise<unknown> | undefined;
    const recoverAgain = (): void => {
      recovering = Promise.resolve(recovering)
        .then(() => recover(context, stuck))
        .catch(report);
    };
    // The server has just answered, so an outage that held commands up is over.
    if ([...stuck.values()].some(isTemporary)) recoverAgain();
    // Another tab may have been closed while the network was away.
    status.on("status", (current) => current === "online" && recoverAgain());
    return joined;
  } finally {
    // The page cannot listen for errors before `connect` has resolved, so they wait for the next task.
    connectionContext.clock.after(0, () => errors.forEach((error) => report(error)));
  }
}

/**
 * Sends this session's own stored commands on an entity to which it has no subscription, and rejects if some remain.
 * Returns undefined if there are none.
 */
export function deliverKept(context: RecoveryContext, id: string): Promise<void> | undefined {
  const kept = context.stored
    .all()
    .filter((record) => record.client === context.client && idOf(record) === id);
  const [group] = groupByLink(context.game, kept);
  return group && resend(context, group).then((reason) => reason && Promise.reject(reason));
}

/**
 * Resolves with the records that closed tabs had left, for any deployment. `stuck` gathers why an entity did not take
 * its commands. After a refusal this session does not try that entity again, as it might end its own subscription.
 */
async function recover(
  context: RecoveryContext,
  stuck: Map<string, MetaroomError>,
): Promise<StoredCommand[]> {
  const { game, stored, status, report } = context;
  const closed = new Set(stored.all().map(({ client }) => client));
  closed.delete(context.client);
  await Promise.all(Array.from(closed, async (client) => (await isTabOpen(client)) && closed.delete(client)));
  for (const [id, reason] of stuck) if (isTemporary(reason)) stuck.delete(id);
  const left = (): StoredCommand[] => stored.all().filter(({ client }) => closed.has(client));
  for (const group of groupByLink(
    game,
    left().flatMap((record) => stored.claim(record) ?? []),
  )) {
    const id = idOf(group[0]!);
    if (status.endReason || stuck.has(id)) continue;
    const reason = await resend(context, group);
    if (!reason || status.endReason) continue;
    stuck.set(id, reason);
    report(unanswered(group[0]!.name, "kept", reason));
  }
  return left();
}

/**
 * Removes the commands that have been stuck for `STUCK_MS`. Call it only when the session has joined: neither the
 * player's absence nor an outage starts that time, and the clock is then the server's.
 */
function expire({ connectionContext, stored, report }: RecoveryContext, left: StoredCommand[]): void {
  const now = connectionContext.serverClock.now();
  for (const record of left.flatMap((record) => stored.reread(record) ?? [])) {
    if (record.stuckAt === undefined) stored.put({ ...record, stuckAt: now });
    else if (now - record.stuckAt > STUCK_MS) {
      stored.remove(record);
      const reason = new MetaroomError("LIMIT_EXCEEDED", "It could not be delivered for 30 days.");
      report(unanswered(record.name, "sent", reason));
    }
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
