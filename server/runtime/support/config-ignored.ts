/**
 * Finds the fields of a config that its schema ignores. Most schemas drop what they do not know, and a misspelt
 * field would then take its default unnoticed. Comparing input with output is not enough, since a transform may
 * rename or drop fields on purpose. So:
 *
 * 1. A field that the schema never reads is ignored.
 * 2. One that it reads may have been read only by a member of a union that did not fit, or by a copy. Such a field
 *    is ignored if nonsense in its place changes nothing.
 *
 * The JSON Schema, where the library has one, settles what these leave open.
 */
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { Declared } from "./config-declared.ts";
import { unknownField, type ConfigPath, type ConfigProblem } from "./config-problems.ts";
import { fingerprint, isFields, runSchema, type Fields, type Outcome, type Reading } from "./config-run.ts";
import { nearMiss } from "./near-miss.ts";
import { jsonSchemaOf } from "./outline.ts";

/** Each trial runs the schema on the whole config, so a larger config gets fewer. */
const TRIALS = { least: 20, fields: 1_000_000 };
/** The keys of a larger object are data, and comparing each with each would take long. */
const LARGE_RECORD = 100;
const UNWATCHED: Reading = { asked: new Set(), listed: true, repeated: false };
/** Libraries leave these out even of a record. */
const UNSAFE_KEYS = ["__proto__", "constructor", "prototype"];

interface Place {
  readonly path: ConfigPath;
  /** What stands at the same path of the output. */
  readonly output: unknown;
  readonly declared: Declared;
  readonly inUnion: boolean;
}

/** Fields that the schema reads alike, so that one trial stands for all. */
interface Suspects {
  readonly key: string;
  /** They are ignored if the trial changes nothing. Otherwise the schema must also have examined the nonsense. */
  readonly isLikely: boolean;
  readonly found: Map<Fields, () => ConfigProblem>;
}

class Search {
  readonly problems: ConfigProblem[] = [];
  readonly suspects = new Map<string, Suspects>();
  fieldCount = 0;
  readonly #readings: ReadonlyMap<Fields, Reading>;
  readonly #refused: ReadonlyMap<string, ConfigProblem>;

  constructor(readings: ReadonlyMap<Fields, Reading>, { problems }: Outcome) {
    this.#readings = readings;
    this.#refused = new Map(problems.map((problem) => [JSON.stringify(problem.path), problem]));
  }

  visit(value: unknown, place: Place): void {
    const { path, output, declared } = place;
    let { inUnion } = place;
    const enter = (key: string | number, item: unknown): void => {
      this.fieldCount++;
      if (typeof item !== "object" || item === null) return;
      const inner = output instanceof Map ? output.get(key) : (output as Fields | undefined)?.[key];
      this.visit(item, { path: [...path, key], output: inner, declared: declared.at(key), inUnion });
    };
    if (Array.isArray(value)) value.forEach((item, index) => enter(index, item));
    if (!isFields(value)) return;
    const reading = this.#readings.get(value) ?? UNWATCHED;
    inUnion ||= declared.isUnion || reading.repeated;
    const judge = this.#judgeOf(value, reading, { ...place, inUnion });
    for (const [key, item] of Object.entries(value)) if (item !== undefined && judge(key)) enter(key, item);
  }

  /** Gives the function that judges one field of the object, and tells whether to look inside it. */
  #judgeOf(fields: Fields, { asked, listed }: Reading, place: Place): (key: string) => boolean {
    const { path, output, declared, inUnion } = place;
    const refusalAt = (...keys: string[]): ConfigProblem | undefined =>
      this.#refused.size > 0 ? this.#refused.get(JSON.stringify([...path, ...keys])) : undefined;
    const size = Object.keys(fields).length;
    const isAccepted = this.#refused.size === 0;
    const suggest = (key: string): string | undefined => {
      const made = isFields(output) && size <= LARGE_RECORD ? Object.keys(output).slice(0, LARGE_RECORD) : [];
      const names = [...asked, ...declared.names, ...made].filter((name) => !Object.hasOwn(fields, name));
      return nearMiss(key, names);
    };
    // A union whose tag is wrong reads nothing else, and neither does a schema that wants no object here.
    const wasRead = [...asked].some((key) => !refusalAt(key));
    let style: string | undefined;

    return (key) => {
      const isKept = output instanceof Map ? output.has(key) : isFields(output) && Object.hasOwn(output, key);
      const isUndeclared = declared.isClosed && !declared.names.has(key);
      const refusal = refusalAt(key);
      if (asked.has(key) && (isKept || refusal)) return true;
      const suggestion = asked.has(key) ? undefined : suggest(key);
      const problem = (): ConfigProblem => unknownField([...path, key], suggestion);
      const report = (): false => (this.problems.push(problem()), false);
      const suspect = (isLikely: boolean): true => {
        style ??= `${inUnion} ${JSON.stringify([...asked])}`;
        const id = `${isLikely} ${style} ${key}`;
        if (!this.suspects.has(id)) this.suspects.set(id, { key, isLikely, found: new Map() });
        this.suspects.get(id)!.found.set(fields, problem);
        return true;
      };

      // A strict schema refuses the field itself, but suggests nothing.
      if (refusal) {
        const isStrict = listed && asked.size > 0 && (isUndeclared || suggestion !== undefined);
        return refusal.kind === "unknown" || (isStrict && !declared.isOpen) ? report() : true;
      }
      if (asked.has(key)) {
        const isFree = declared.at(key).takesAnything || refusalAt() !== undefined;
        return isFree || (declared.isClosed && !inUnion) || suspect(inUnion);
      }
      if (!listed) {
        if (declared.isOpen || (!isAccepted && declared.names.has(key))) return true;
        if ((wasRead && !refusalAt()) || isUndeclared || suggestion !== undefined) return report();
        return isAccepted && isFields(output) ? report() : true;
      }
      // ArkType keeps what it does not know unless told otherwise, so only a likely slip counts.
      if (isKept) return !isUndeclared || (suggestion === undefined ? suspect(true) : report());
      // Code that lists the keys may drop some on purpose.
      const isLikely =
        UNSAFE_KEYS.includes(key) || (suggestion !== undefined && (isAccepted || isUndeclared));
      return isLikely || (isAccepted && isUndeclared && wasRead) ? suspect(true) : true;
    };
  }
}

/** Puts nonsense in place of the suspects, and tells whether the schema ignores that. */
function isIgnored(schema: StandardSchemaV1, input: unknown, usual: string, suspects: Suspects): boolean {
  let wasExamined = false;
  const kind = {
    // A library that refuses a value looks up its class for the message.
    get constructor() {
      wasExamined = true;
      return Object;
    },
    toJSON: () => "\0nonsense",
    [Symbol.toPrimitive](): never {
      throw new TypeError("This is neither text nor a number");
    },
  };
  // An empty object would pass for one whose fields all have defaults.
  const nonsenseFor = (value: unknown): unknown =>
    Object.setPrototypeOf(isFields(value) ? () => {} : {}, kind);
  const { key, found } = suspects;
  const outcome = runSchema(schema, input, (copy, original) =>
    found.has(original) ? { ...copy, [key]: nonsenseFor(copy[key]) } : copy,
  );
  return (suspects.isLikely || wasExamined) && fingerprint(outcome) === usual;
}

/** `outcome` and `readings` are those of `schema` on `input`. */
export function findIgnored(
  schema: StandardSchemaV1,
  input: unknown,
  outcome: Outcome,
  readings: ReadonlyMap<Fields, Reading>,
): ConfigProblem[] {
  const search = new Search(readings, outcome);
  const declared = new Declared(jsonSchemaOf(schema));
  search.visit(input, { path: [], output: outcome.output, declared, inUnion: false });
  const usual = fingerprint(outcome);
  const ignored = [...search.suspects.values()]
    .sort((a, b) => Number(b.isLikely) - Number(a.isLikely))
    .slice(0, Math.max(TRIALS.least, TRIALS.fields / search.fieldCount))
    .filter((suspects) => usual !== undefined && isIgnored(schema, input, usual, suspects));
  return [
    ...search.problems,
    ...ignored.flatMap(({ found }) => Array.from(found.values(), (problem) => problem())),
  ];
}
