/**
 * Checks an update against the declaration. What depends on the stored document, such as the range after `$inc`, becomes
 * a hazard: a filter for the documents that the update would damage. So the check is part of the one atomic write, and
 * a player who writes all the time cannot make it lose a race.
 */
import type { Entity } from "../../shared/define/entity.ts";
import { quote } from "../../shared/errors.ts";
import type { Field, Shape } from "../../shared/state/shape.ts";
import { isRecord } from "../../shared/value.ts";
import { toStored } from "../runtime/entity/stored-state.ts";
import { versionOf } from "../runtime/support/outline.ts";
import { rangeOf } from "../stores/mongo-schemas.ts";
import { DOCUMENT_FORMAT } from "../stores/store.ts";
import { REASONS, refuse } from "./refusals.ts";
import { checkKey, checkValue, misfit } from "./values.ts";

export interface Hazard {
  readonly filter: object;
  readonly code: "INVALID_VALUE" | "OUTDATED";
  /** It follows the entity's name in a sentence. */
  readonly problem: string;
}

/** One key of a path, with the shape that it is a key of and the shape that it leads to. */
interface Step {
  readonly key: string;
  readonly within: Shape["kind"];
  readonly shape: Shape;
  readonly field?: Field | undefined;
}

const POSITIONAL = /^\$(\[\w*\])?$/;
const isPositional = ({ key, within }: Step): boolean => within === "array" && POSITIONAL.test(key);
const nameOf = (steps: readonly Step[]): string => steps.map(({ key }) => key).join(".");

/** The documents that these rules must not change at all. */
export function versionHazards(entity: Entity): Hazard[] {
  const version = versionOf(entity);
  const hazard = (filter: object, problem: string): Hazard => ({ filter, code: "OUTDATED", problem });
  const older = `has a state from before version ${version}. Let a server migrate it, or add { version: ${version} } to the filter`;
  return [
    hazard(
      { format: { $gt: DOCUMENT_FORMAT } },
      "was stored by a newer release of Metaroom. Upgrade it here",
    ),
    hazard({ version: { $gt: version } }, `has a state from after version ${version}. Use the newer rules`),
    ...(version > 1 ? [hazard({ version: { $not: { $gte: version } } }, older)] : []),
  ];
}

function follow(entity: Entity, path: string): Step[] {
  const [root, ...keys] = path.split(".");
  if (root !== "state")
    refuse(`A change to ${quote(path)}`, 'only "state" may be changed, and the rest is kept for you');
  if (keys.length === 0)
    refuse('A change to all of "state"', 'name the fields that you mean, as in "state.gold"');
  const steps: Step[] = [{ key: root, within: "struct", shape: entity.shape }];
  for (const key of keys) {
    const { shape } = steps.at(-1)!;
    const at = nameOf(steps);
    if (shape.kind === "primitive") misfit(at, `is of type ${shape.type}, and has no ${quote(key)}`);
    if (shape.kind === "map") checkKey(at, key);
    if (shape.kind === "array" && !/^(0|[1-9]\d*)$/.test(key) && !POSITIONAL.test(key))
      misfit(at, `is an array, and ${quote(key)} is no index`);
    const field =
      shape.kind === "struct"
        ? (shape.byName.get(key) ?? misfit(`${at}.${key}`, "is not declared"))
        : undefined;
    steps.push({ key, within: shape.kind, shape: "of" in shape ? shape.of : field!.shape, field });
  }
  return steps;
}

/** A filter for a condition on the value at the path. A positional key stands for any item of its array. */
function filterAt(steps: readonly Step[], condition: object): object {
  const index = steps.findIndex(isPositional);
  if (index < 0) return steps.length > 0 ? { [nameOf(steps)]: condition } : condition;
  return filterAt(steps.slice(0, index), { $elemMatch: filterAt(steps.slice(index + 1), condition) });
}

function hazardAt(steps: readonly Step[], condition: object, problem: string): Hazard {
  const where = steps.some(isPositional) ? " (every item of the array is checked)" : "";
  return { filter: filterAt(steps, condition), code: "INVALID_VALUE", problem: `${problem}${where}` };
}

/**
 * MongoDB makes up what is missing on a path: half an object, an array with gaps, or 0 in place of a field's default.
 * So it must be stored, unless what MongoDB starts from is right.
 */
function gapHazards(steps: readonly Step[], operator: string): Hazard[] {
  return steps.flatMap((step, index) => {
    const { within, shape, field } = step;
    const isLast = index === steps.length - 1;
    const initial = field?.initial === undefined ? undefined : JSON.stringify(toStored(field.initial));
    const isEmpty = initial === undefined || ["0", "[]", "{}"].includes(initial);
    const mayLack = isLast
      ? operator === "$set" || (operator === "$min" || operator === "$max" ? initial === undefined : isEmpty)
      : shape.kind === "map" && isEmpty;
    if (index === 0 || isPositional(step) || (mayLack && within !== "array")) return [];
    const path = steps.slice(0, index + 1);
    return hazardAt(
      path,
      { $exists: false },
      `has no stored "${nameOf(path)}". Set that whole, or leave it out by the filter`,
    );
  });
}

function arithmetic(operator: "$inc" | "$mul", steps: readonly Step[], by: unknown): Hazard[] {
  const { shape } = steps.at(-1)!;
  const path = nameOf(steps);
  if (shape.kind !== "primitive" || shape.fit(0) === undefined)
    misfit(path, `is no number, so ${operator} does not apply`);
  if (typeof by !== "number" || !(shape.fit(0.5) === undefined ? Number.isSafeInteger : Number.isFinite)(by))
    misfit(path, `is of type ${shape.type}, so ${operator} cannot take ${quote(by)}`);
  const problem = `would get a "${path}" outside the range of ${shape.type}`;
  if (operator === "$mul" && by === 0) return [];
  const ends = rangeOf(shape).map((end) => (operator === "$inc" ? end - by : end / by));
  const [least, most] = [Math.min(...ends), Math.max(...ends)];
  const conditions = [{ $lt: least }, { $gt: most }, ...(least > 0 || most < 0 ? [{ $exists: false }] : [])];
  return conditions.map((condition) => hazardAt(steps, condition, problem));
}

function itemsOf(operator: string, steps: readonly Step[]): Shape {
  const { shape } = steps.at(-1)!;
  return shape.kind === "array"
    ? shape.of
    : misfit(nameOf(steps), `is no array, so ${operator} does not apply`);
}

/** Gives the operand as it is to be sent, and adds the hazards of this one change. */
function planChange(operator: string, steps: readonly Step[], given: unknown, hazards: Hazard[]): unknown {
  const path = nameOf(steps);
  const { shape, within, field } = steps.at(-1)!;
  switch (operator) {
    case "$unset":
      if (within !== "map" && !field?.optional)
        misfit(path, "cannot be removed, since it is not optional or an entry of a map");
      return given;
    case "$pull":
    case "$pullAll":
    case "$pop":
      itemsOf(operator, steps);
      return given;
    case "$set":
    case "$min":
    case "$max":
      hazards.push(...gapHazards(steps, operator));
      return checkValue(shape, given, path);
    case "$inc":
    case "$mul":
      hazards.push(...gapHazards(steps, operator), ...arithmetic(operator, steps, given));
      return given;
    case "$push":
    case "$addToSet": {
      const of = itemsOf(operator, steps);
      const each = isRecord(given) && "$each" in given ? given : { $each: [given] };
      hazards.push(...gapHazards(steps, operator));
      return { ...each, $each: checkValue({ kind: "array", of, hides: false }, each.$each, path) };
    }
    default:
      return refuse(operator, "its result cannot be checked against the declaration. Use $set");
  }
}

/** An edit of such an entity has a server wake it, since loading brings its index entries in line. */
export const hasIndexes = (entity: Entity): boolean => Object.keys(entity.indexes).length > 0;

/** Throws if the update cannot fit any document. The one that it gives also raises the revision. */
export function planUpdate(entity: Entity, given: unknown): { update: object; hazards: Hazard[] } {
  if (!isRecord(given)) refuse("An update pipeline", REASONS.pipeline);
  const hazards = versionHazards(entity);
  const update: Record<string, Record<string, unknown>> = { $inc: { revision: 1 } };
  for (const [name, operand] of Object.entries(given)) {
    // As everywhere in Mongoose, a bare field is set.
    const [operator, changes] = name.startsWith("$") ? [name, operand] : ["$set", { [name]: operand }];
    if (!isRecord(changes)) misfit(operator, `takes an object of paths, not ${quote(changes)}`);
    for (const [path, value] of Object.entries(changes))
      (update[operator] ??= {})[path] = planChange(operator, follow(entity, path), value, hazards);
  }
  if (hasIndexes(entity)) (update.$min ??= {}).wakeAt = Date.now();
  return { update, hazards };
}
