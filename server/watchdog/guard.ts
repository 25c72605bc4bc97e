/** The watchdog's part on the main thread, through which every run of the rules passes. */
import { createHash } from "node:crypto";
import { MetaroomError } from "../../shared/errors.ts";
import type { Json } from "../../shared/value.ts";
import type { Guard } from "../runtime/support/guard.ts";
import type { CurrentRun } from "./current-run.ts";
import { SET_ASIDE_MS } from "./records.ts";
import type { SetAside } from "./set-aside.ts";
import { allowNextTermination } from "./termination.ts";

/** A handler that has hung gets this share of the limit, but no less than `LEAST_MS`. */
const SHORT_SHARE = 0.1;
const LEAST_MS = 200;

const STOPPED = Symbol("The run was stopped");

/** The frame that the watchdog's thread finds by its name and restarts. The second time, it skips the work. */
export function metaroomStoppableRun<T>(current: CurrentRun, work: () => T): T | typeof STOPPED {
  return current.isStopAsked ? STOPPED : work();
}

function hashOf(args: Json | undefined): string {
  try {
    return createHash("sha256")
      .update(JSON.stringify(args) ?? "")
      .digest("base64url");
  } catch {
    // A migration's argument is the state, which it may have made circular or huge before it was stopped.
    return "unknown";
  }
}

const timeout = (entity: string, name: string, what: string): MetaroomError =>
  new MetaroomError(
    "HANDLER_TIMEOUT",
    `"${name}" on ${entity} ${what}. Look for an endless loop or a blocking call at the line that the server's log names.`,
  );

export function createGuard(current: CurrentRun, setAside: SetAside, limitMs: number): Guard {
  const shortLimitMs = Math.min(limitMs, Math.max(LEAST_MS, Math.round(limitMs * SHORT_SHARE)));

  function hashUnlessRefused(entity: string, name: string, args: Json | undefined): string {
    const hash = hashOf(args);
    const until = setAside.refusedUntil(entity, name, hash);
    if (until === undefined) return hash;
    throw timeout(entity, name, `hung before, and is set aside until ${new Date(until).toISOString()}`);
  }

  return (entity, name, args, work) => {
    // A run within a run counts as part of the outer one, which is stopped as a whole.
    if (current.number !== 0) return work();
    const hasHung = setAside.hasHung(entity, name) && !current.isDebugging;
    const hash = hasHung ? hashUnlessRefused(entity, name, args) : undefined;
    current.begin(entity, name, hasHung ? shortLimitMs : limitMs);
    const run = current.number;
    try {
      const result = metaroomStoppableRun(current, work);
      if (result !== STOPPED) return result;
      current.confirmStop();
    } finally {
      current.end();
    }
    allowNextTermination();
    setAside.add(entity, name, hash ?? hashOf(args), run);
    const aside = `set aside for ${SET_ASIDE_MS / 60_000} minutes`;
    throw timeout(
      entity,
      name,
      `did not return within ${current.limitMs} ms, so it was stopped and ${aside}`,
    );
  };
}
