/** Finds where the two runs of a command part, after a desync. */
import { REPORTED_WRITES, type FieldWrite } from "./protocol.ts";
import type { Effect } from "./execute/types.ts";
import { visibleChanges } from "./state/hidden.ts";
import { formatPath } from "./state/tree.ts";
import { pack, type Json } from "./value.ts";

/** The usual cause, for every message about a desync. */
export const DESYNC_HINT =
  'Look for Math.random(), Date.now(), new Date() or a variable outside the state in the handler, and use its "random" and "now" instead.';

export interface Difference {
  readonly field: string;
  /** What each side wrote there, as JSON text, or that it wrote nothing. */
  readonly client: string;
  readonly server: string;
}

const VALUE_BYTES = 1000;

function brief(value: unknown): Json | undefined {
  try {
    return pack(value, "A write", VALUE_BYTES);
  } catch {
    return "(a large value)";
  }
}

/** The first writes of a run that `viewer` may see. */
export function listWrites(effects: readonly Effect[], viewer: string): FieldWrite[] {
  const writes = effects.flatMap(({ participant: { entity }, changes, random }, index): FieldWrite[] => {
    const prefix = index === 0 ? [] : [entity.name];
    const fields = visibleChanges(entity.shape, changes, viewer)
      .slice(0, REPORTED_WRITES)
      .map(({ path, value }): FieldWrite =>
        value === undefined ? [[...prefix, ...path]] : [[...prefix, ...path], brief(value)],
      );
    return !random ? fields : [...fields, [[...prefix, "(random stream)"], [...random]]];
  });
  return writes.slice(0, REPORTED_WRITES);
}

export function compareWrites(client: readonly FieldWrite[], server: readonly FieldWrite[]): Difference[] {
  const [ours, theirs] = [client, server].map(
    (writes) =>
      new Map(writes.map(([path, value]) => [formatPath(path), JSON.stringify(value) ?? "(removed)"])),
  );
  return [...new Set([...theirs!.keys(), ...ours!.keys()])]
    .map((field) => ({
      field,
      client: ours!.get(field) ?? "(not written)",
      server: theirs!.get(field) ?? "(not written)",
    }))
    .filter((difference) => difference.client !== difference.server);
}
