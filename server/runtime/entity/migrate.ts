import type { Entity, Migration } from "../../../shared/define/entity.ts";
import { messageOf, MetaroomError, quote } from "../../../shared/errors.ts";
import { isRecord } from "../../../shared/value.ts";
import { versionOf } from "../support/outline.ts";
import { escapeKey, unescapeKey } from "../support/keys.ts";
import { findSlip } from "./migration-slips.ts";

function mapKeys(value: unknown, rename: (key: string) => string): unknown {
  if (Array.isArray(value)) return value.map((item) => mapKeys(item, rename));
  if (!isRecord(value)) return value;
  const entries = value instanceof Map ? [...(value as Map<string, unknown>)] : Object.entries(value);
  return Object.fromEntries(entries.map(([key, item]) => [rename(key), mapKeys(item, rename)]));
}

function objectsIn(value: unknown, found = new Set<unknown>()): Set<unknown> {
  if (typeof value !== "object" || value === null || found.has(value)) return found;
  found.add(value);
  for (const item of Object.values(value)) objectsIn(item, found);
  return found;
}

/** `(state) => (state.items = {})` returns what it assigned, which must not be taken for the whole state. */
function runStep(migration: Migration, state: Record<string, unknown>): Record<string, unknown> {
  const earlier = objectsIn(state);
  const result = migration(state) ?? state;
  if (result instanceof Promise) {
    result.catch(() => {});
    throw new Error("it returned a promise. A migration is synchronous");
  }
  if (isRecord(result) && (earlier.has(result) || !objectsIn(state).has(result))) return result;
  throw new Error("it returned a value that is not the new state. Put braces around its body");
}

/** Brings a stored state to the entity's version, step by step, on a copy. */
export function migrate(entity: Entity, stored: unknown, version: unknown, subject: string): unknown {
  const refuse = (problem: string, cause?: unknown): never => {
    throw new MetaroomError("BAD_STORED_STATE", `${subject} ${problem} The document was left as it is.`, {
      cause,
    });
  };
  const target = versionOf(entity);
  if (version === target) return stored;
  if (!Number.isInteger(version) || (version as number) < 1)
    refuse(`has the version ${quote(version)}, which must be a whole number from 1.`);
  if ((version as number) > target)
    refuse(`has state version ${version}, and these rules know ${target}. Deploy the newer rules.`);
  let state = mapKeys(stored, unescapeKey) as Record<string, unknown>;
  for (let step = (version as number) + 1; step <= target; step++) {
    try {
      const migration = entity.options.migrations?.[step];
      if (migration) state = runStep(migration, state);
    } catch (error) {
      refuse(`failed in migrations[${step}]: ${messageOf(error)}.`, error);
    }
  }
  const migrated = mapKeys(state, escapeKey);
  const slip = findSlip(entity.shape, stored, migrated);
  if (slip)
    refuse(
      `would lose a value in its migration to version ${target}: ${slip}. Correct the misspelt key, or delete it in the migration.`,
    );
  return migrated;
}
