import type { Request } from "express";
import { toErrorData } from "../../shared/errors.ts";
import type { Json } from "../../shared/value.ts";
import { noteId } from "../runtime/commands/incidents.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { FORMAT } from "../stores/store.ts";

/** The kind of note. */
export const AUDIT = "audit";

export interface Action {
  readonly action:
    | "command"
    | "ban"
    | "unban"
    | "sign-out"
    | "export"
    | "erase"
    | "publish"
    | "withdraw"
    | "disconnect"
    | "restore"
    | "retry"
    | `${"start" | "pause" | "resume" | "cancel" | "retry" | "pace"}-job`
    | `${"add" | "remove"}-operator`
    | "set-role"
    | "reset-password"
    | "discard";
  /** The address that asked for it. */
  readonly by: string;
  /** The name of the operator who did. Entries of Metaroom 0.1 have none. */
  readonly operator?: string | undefined;
  readonly player?: string | undefined;
  readonly detail?: Json | undefined;
}

export interface AuditEntry extends Action {
  readonly id: string;
  readonly at: number;
  /** `"done"` or an error code. None if the process or the store failed meanwhile. */
  readonly outcome?: string;
}

/** Does `work` on behalf of the operator who made the request, and records that. */
export type Audit = <T>(
  request: Request,
  action: Omit<Action, "by" | "operator">,
  work: () => Promise<T>,
) => Promise<T>;

let latest = 0;

/** Stores the action, does the work only then, and adds how it ended. */
export async function audited<T>(
  { store, log, clock }: Pick<Runtime, "store" | "log" | "clock">,
  action: Action,
  work: () => Promise<T>,
): Promise<T> {
  const at = clock.now();
  // Two actions within a millisecond are still listed in their order.
  const entry: AuditEntry = { id: noteId((latest = Math.max(at, latest + 1))), at, ...action };
  const { id, operator, player } = entry;
  const save = (outcome?: string): Promise<void> => {
    const body = JSON.parse(JSON.stringify({ ...entry, outcome })) as Json;
    return store.putNote({ format: FORMAT, kind: AUDIT, id, ...(player && { player }), body });
  };
  await save();
  let outcome = "done";
  try {
    return await work();
  } catch (error) {
    outcome = toErrorData(error).code;
    throw error;
  } finally {
    log.info({ audit: id, action: action.action, operator, player, outcome }, "An admin acted");
    await save(outcome).catch((err: unknown) => log.error({ err, audit: id }, "An outcome was not recorded"));
  }
}
