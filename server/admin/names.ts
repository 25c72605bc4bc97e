/** What an operator calls an entity. The rules declare no such thing, so it is taken from the entity's indexes. */
import type { Entity } from "../../shared/define/entity.ts";
import { isRecord } from "../../shared/value.ts";
import { indexesOf, type DeclaredIndex } from "../runtime/support/index-declarations.ts";
import type { EntityDocument } from "../stores/store.ts";

const textOf = (value: unknown): string | undefined =>
  typeof value === "string" && value ? value : undefined;

/** Without letter case, accents, spaces and punctuation. */
const bare = (text: string): string =>
  text
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, "");

export const isCalledName = ({ name }: DeclaredIndex): boolean => /name|nick|handle/i.test(name);

/** An index often holds a name in small letters, and the state has it as its owner wrote it. */
function asWritten(value: unknown, { state }: EntityDocument): string | undefined {
  const text = textOf(value);
  if (!text || !bare(text) || !isRecord(state)) return text;
  return (
    Object.values(state)
      .map(textOf)
      .find((field) => field && bare(field) === bare(text)) ?? text
  );
}

/** The text of an index that is called like a name, or else a row's `name`, or else the text of a unique index. */
export function nameOf(entity: Entity, document: EntityDocument): string | undefined {
  const entries = indexesOf(entity).flatMap((index) =>
    Object.entries(document.entries ?? {})
      // Each season has a slot of its own, and the latest comes last. An entity that is set aside has no JSON.
      .filter(([slot, entry]) => slot.startsWith(index.slot) && entry.startsWith("{"))
      .slice(-1)
      .map(([, entry]) => ({ index, ...(JSON.parse(entry) as { value: unknown; row?: unknown }) })),
  );
  return [
    ...entries.map(({ index, value }) => isCalledName(index) && asWritten(value, document)),
    ...entries.map(({ row }) => isRecord(row) && textOf(row.name)),
    ...entries.map(({ index, value }) => index.options.unique && asWritten(value, document)),
  ].find((name) => typeof name === "string");
}
