/**
 * MongoDB searches an object from its start for each path of an update, so changing every entry of a map
 * takes quadratic time. A large patch is therefore applied here, to the stored parents of its paths, and
 * those are written whole. The write keeps its revision filter, so it fails if they have been written since.
 */
import type { Json } from "../../shared/value.ts";
import type { Database } from "./mongo-database.ts";
import { applyPatch, containerAt, refuseMisfit } from "./patch.ts";
import type { DocumentPath, EntityDocument, Patch, Write } from "./store.ts";

/** The most paths in one update. About here, searching a large map for each costs as much as rewriting it. */
const MAX_PATHS = 500;

/** With these options every value is written back as the BSON type that it has now. */
const KEEP_TYPES = { promoteValues: false, promoteLongs: false, bsonRegExp: true } as const;

export function isLarge(write: Write): write is Write & { patch: Patch } {
  if (!("patch" in write)) return false;
  const { set, unset, truncate } = write.patch;
  return set.length + unset.length + truncate.length > MAX_PATHS;
}

const nameAt = (path: DocumentPath, depth: number): string => path.slice(0, depth).join(".");

/** Cuts the paths at the greatest depth that leaves few enough, and gives the parents that several share. */
function findParents(paths: readonly DocumentPath[]): { depth: number; parents: Map<string, DocumentPath> } {
  let found = { depth: 0, parents: new Map<string, DocumentPath>() };
  for (let depth = 1; ; depth++) {
    const seen = new Set<string>();
    const parents = new Map<string, DocumentPath>();
    for (const path of paths) {
      const name = nameAt(path, depth);
      if (!seen.has(name)) seen.add(name);
      else if (!parents.has(name)) parents.set(name, path.slice(0, depth));
      if (seen.size > MAX_PATHS) return found;
    }
    found = { depth, parents };
    if (paths.every((path) => path.length <= depth)) return found;
  }
}

function select({ set, unset, truncate }: Patch, keep: (path: DocumentPath) => boolean): Patch {
  return {
    set: set.filter(([path]) => keep(path)),
    unset: unset.filter(keep),
    truncate: truncate.filter(([path]) => keep(path)),
  };
}

/** A projection cannot name an element of an array, so it takes the whole array. */
function projected(path: DocumentPath): string {
  const index = path.findIndex((key) => typeof key === "number");
  return nameAt(path, index < 0 ? path.length : index);
}

/** The same write with few paths, or its refusal. Gives nothing if the stored revision is another. */
export async function withFewPaths(
  { collections, maxTimeMS }: Database,
  write: Write,
): Promise<Write | Error | undefined> {
  if (!isLarge(write)) return write;
  const { patch } = write;
  const { depth, parents } = findParents([
    ...patch.set.map(([path]) => path),
    ...patch.unset,
    ...patch.truncate.map(([path]) => path),
  ]);
  const projection = Object.fromEntries([...parents.values()].map((path) => [projected(path), 1]));
  const row = await collections
    .of(write.type)
    .findOne(
      { _id: write.key, revision: write.revision },
      { ...KEEP_TYPES, projection: { ...projection, _id: 1 }, readConcern: { level: "local" }, maxTimeMS },
    );
  if (!row) return undefined;
  const document = row as unknown as EntityDocument;
  const inner = select(patch, (path) => parents.has(nameAt(path, depth)));
  const rest = select(patch, (path) => !parents.has(nameAt(path, depth)));
  const refused = refuseMisfit(write, inner, document);
  if (refused) return refused;
  applyPatch(document, inner, write.writer);
  const whole = [...parents.values()].flatMap((path) => {
    // A parent is missing only if all of its paths are removals, which then have nothing to do.
    const value = containerAt(document, path);
    return value ? [[path, value as Json] as const] : [];
  });
  return { ...write, patch: { ...rest, set: [...rest.set, ...whole] } };
}
