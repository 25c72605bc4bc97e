/** Adds to the history what Metaroom 0.1 published, which only its audit entries remember. */
import { isRecord, type Json } from "../../shared/value.ts";
import type { Store } from "../stores/store.ts";
import { AUDIT, type AuditEntry } from "./audit.ts";
import { changesBetween } from "./config-changes.ts";
import { eachNote } from "../runtime/support/notes.ts";
import { record, type Latest, type Publication } from "./publications.ts";

type Past = Pick<Publication, "at" | "by" | "values">;

/** Oldest first. */
async function auditedSince(store: Store, since: number): Promise<Past[]> {
  const found: Past[] = [];
  for await (const note of eachNote(store, AUDIT, { limit: 200 })) {
    const { action, at, by, detail, outcome } = note.body as unknown as AuditEntry;
    if (at <= since) break;
    const { values, replaces } = isRecord(detail) ? detail : ({} as Record<string, Json>);
    if ((action === "publish" || action === "withdraw") && outcome === "done" && replaces === undefined)
      found.push({ at, by, values });
  }
  return found.reverse();
}

/** `file` is the config file's values. Stops early if another process is doing the same. */
export async function recordPast(store: Store, latest: Latest, file: unknown, now: number): Promise<void> {
  let { recorded: previous } = latest;
  const past = await auditedSince(store, previous?.at ?? -Infinity);
  if (past.length === 0 && !latest.current) return;
  // The stored note says what is in force. The audit log only adds who did it.
  const { values, at } = latest.single ?? {};
  const last = JSON.stringify(past.at(-1)?.values) === JSON.stringify(values) ? past.pop() : undefined;
  const inForce = { at: at ?? last?.at ?? now, by: last?.by, values };
  for (const each of [...past, inForce]) {
    const changes = changesBetween(previous?.values ?? file, each.values ?? file);
    previous = { id: (previous?.id ?? 0) + 1, ...each, changes };
    if (!(await record(store, previous, each === inForce ? latest : undefined))) return;
  }
}
