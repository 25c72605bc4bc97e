/** Answers a commit without waiting for its slow groups, and keeps their attempts for the repeated call. */
import { type Attempt, startAttempts } from "./mongo-commit.ts";
import type { Database } from "./mongo-database.ts";
import { watchdog } from "./mongo-watchdog.ts";
import type { Store, Write } from "./store.ts";

/** How long a call waits before it answers "unknown" for the groups that are still on their way. */
const PATIENCE_MS = 1000;
/** A caller that has not repeated a group for this long has dropped its entities. */
const FORGET_MS = 60_000;

function nameOf([first]: readonly Write[]): string {
  return JSON.stringify([first?.type, first?.key, first?.revision, first?.writer]);
}

function waitBriefly(attempts: readonly Attempt[]): Promise<void> {
  const running = new Set<Attempt["ended"]>();
  for (const { outcome, ended } of attempts) if (!outcome) running.add(ended);
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, PATIENCE_MS);
    void Promise.all(running).then(() => (clearTimeout(timer), resolve()));
  });
}

/** A group that is repeated while its attempt runs waits for that attempt, so no second copy is sent. */
export function trackedCommits(database: Database): Store["commit"] {
  /** The groups that were answered "unknown", the least recently asked for first. */
  const unanswered = new Map<string, { readonly attempt: Attempt; readonly askedAt: number }>();
  const abortAbandoned = watchdog(database);

  function takeEarlier(group: readonly Write[]): Attempt | undefined {
    if (unanswered.size === 0) return undefined;
    const name = nameOf(group);
    const earlier = unanswered.get(name);
    unanswered.delete(name);
    return earlier?.attempt;
  }

  return async (groups) => {
    const fresh: Attempt[] = [];
    const again: Attempt[] = [];
    const attempts = groups.map((group) => {
      const earlier = takeEarlier(group);
      if (earlier && earlier.outcome !== "unknown") return earlier;
      const attempt: Attempt = { group };
      (earlier ? again : fresh).push(attempt);
      return attempt;
    });
    for (const [name, { askedAt }] of unanswered) {
      if (performance.now() - askedAt < FORGET_MS) break;
      unanswered.delete(name);
    }
    // A group that has been slow once may be slow again, so new ones neither share its bulk nor wait for it.
    startAttempts(database, fresh);
    startAttempts(database, again, true);
    await waitBriefly(fresh.length > 0 ? fresh : attempts);
    return attempts.map((attempt) => {
      const { outcome = "unknown" } = attempt;
      if (outcome === "unknown")
        unanswered.set(nameOf(attempt.group), { attempt, askedAt: performance.now() });
      if (!attempt.outcome) abortAbandoned();
      return outcome;
    });
  };
}
