/** What new rules do to stored indexes. A function cannot be compared with an earlier one, but its stored results can. */
import type { Game } from "../../shared/define/game.ts";
import { quote } from "../../shared/errors.ts";
import type { EntityData } from "../runtime/entity/entity-data.ts";
import { noteIdOf } from "../runtime/indexes/filling.ts";
import { unguarded } from "../runtime/support/guard.ts";
import { indexesOf, type DeclaredIndex } from "../runtime/support/index-declarations.ts";
import type { Note } from "../stores/store.ts";
import { danger, note, shortened, type Finding } from "./finding.ts";

const versionOf = ({ options }: DeclaredIndex): number => options.version ?? 1;
const staleId = (index: DeclaredIndex): string => `index ${index.type}.${index.name}: ${versionOf(index)}`;

/** Compares an entity's entries with what the rules give. Only `weighIndexes` can tell whether a difference matters. */
export function tryIndexes({ indexes }: EntityData): Finding[] {
  const failures: Finding[] = [];
  const differing = indexes!.review(unguarded, ({ type, name }, { message }) =>
    failures.push(
      danger(
        `unlisted ${type}.${name}`,
        `An entity would be missing from an index, or keep an old entry. ${shortened(message)}`,
        "Make its functions work on every stored state.",
      ),
    ),
  );
  const stale = differing.filter((relisting) => !indexes!.isSetAside(relisting));
  return [
    ...failures,
    ...stale.map(({ index }) =>
      note(
        staleId(index),
        `${index.title} has entries that differ from what these rules give. Each would stay wrong until its entity is loaded.`,
        `Raise the index's "version" to ${versionOf(index) + 1}.`,
      ),
    ),
  ];
}

/** `notes` say which indexes the store has. Entries that differ are a danger, unless their index is about to be filled. */
export function weighIndexes(findings: readonly Finding[], game: Game, notes: readonly Note[]): Finding[] {
  const declared = [...game.entities.values()].flatMap(indexesOf);
  const isFilled = (index: DeclaredIndex): boolean =>
    notes.some(({ id, body }) => {
      const { version, job } = body as { version: number; job?: string };
      return id === noteIdOf(index) && version === versionOf(index) && job === undefined;
    });
  const weighed = findings.flatMap((finding): Finding[] => {
    const index = declared.find((index) => staleId(index) === finding.id);
    if (!index) return [finding];
    return isFilled(index) ? [{ ...finding, level: "danger" }] : [];
  });
  const lostSeasons = notes.flatMap(({ id }) => {
    const [, type, name] = /^(.+) (.+):\w+s$/.exec(id) ?? [];
    if (!type || declared.some((index) => noteIdOf(index) === id)) return [];
    return danger(
      `seasons ${id}`,
      `The index ${quote(name)} of ${quote(type)} is gone, or has changed so that it counts as a new one. Its past seasons could no longer be read.`,
      "Keep it as it was, and add another index beside it.",
    );
  });
  return [...weighed, ...lostSeasons];
}
