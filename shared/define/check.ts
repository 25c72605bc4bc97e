/** Finds mistakes in a definition when it is made, for authors whom no type checker protects. */
import { MetaroomError, quote } from "../errors.ts";
import { isRecord } from "../value.ts";
import { MODES, type Command, type Commands, type Queries, type Query } from "./command.ts";
import type { EntityOptions } from "./entity.ts";

/** What an option must be, in words, and the test for it. */
export type Rule = readonly [expected: string, test: (value: unknown) => boolean];

export function refuse(problem: string): never {
  throw new MetaroomError("BAD_DEFINITION", problem);
}

const isFunction = (value: unknown): boolean => typeof value === "function";
const isAsync = (value: unknown): boolean =>
  isFunction(value) && (value as object).constructor.name === "AsyncFunction";
const isSchema = (value: unknown): boolean => Object(value) === value && "~standard" in (value as object);
const oneOf = (...values: string[]): Rule => [
  `one of ${values.map(quote).join(", ")}`,
  (value) => values.includes(value as string),
];

export const FUNCTION: Rule = ["a function", isFunction];
export const BOOLEAN: Rule = ["true or false", (value: unknown): boolean => typeof value === "boolean"];
export const COUNT: Rule = [
  "a whole number from 1",
  (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= 1,
];
export const OBJECT: Rule = ["an object", isRecord];
export const SCHEMA: Rule = ["a Standard Schema, such as z.object({ ... })", isSchema];
const STATE: Rule = ['made with schema({ ... }) from "@colyseus/schema"', isFunction];
export const HANDLER: Rule = [
  "a synchronous function; slow work belongs in a service",
  (value: unknown): boolean => isFunction(value) && !isAsync(value),
];

export function checkOptions(
  where: string,
  options: unknown,
  rules: Record<string, Rule>,
  required: string[] = [],
): void {
  if (!isRecord(options)) refuse(`${where} must be an object, not ${quote(options)}.`);
  for (const name of [...required, ...Object.keys(options)]) {
    if (!Object.hasOwn(rules, name)) {
      refuse(`${where} has no option ${quote(name)}. Its options are ${Object.keys(rules).join(", ")}.`);
    }
    const [expected, test] = rules[name]!;
    const value = options[name];
    if ((value !== undefined || required.includes(name)) && !test(value)) {
      refuse(`${where}: "${name}" must be ${expected}. It is ${isAsync(value) ? "async" : quote(value)}.`);
    }
  }
}

export function checkName(what: string, name: unknown): void {
  if (typeof name !== "string" || !/^[a-zA-Z][\w-]{0,47}$/.test(name)) {
    refuse(`${what} is a letter and up to 47 more letters, digits, "-" or "_", not ${quote(name)}.`);
  }
}

const ENTITY: Record<string, Rule> = {
  state: STATE,
  key: oneOf("string", "integer", "single", "player"),
  access: [
    '"owner", "open" or a function',
    (value) => value === "owner" || value === "open" || HANDLER[1](value),
  ],
  createdBy: oneOf("anyone", "server"),
  commands: ["a function: (command) => ({ name: command({ ... }) })", isFunction],
  queries: ["a function: (query) => ({ name: query({ ... }) })", isFunction],
  events: [
    "an object of schemas or nulls",
    (value) => isRecord(value) && Object.values(value).every((schema) => !schema || isSchema(schema)),
  ],
  rejections: ["a list of codes", Array.isArray],
  local: STATE,
  transient: STATE,
  config: SCHEMA,
  services: ["services<MyServices>()", isRecord],
  actions: ["actions<MyActions>()", isRecord],
  presence: HANDLER,
  init: HANDLER,
  onActivate: HANDLER,
  onDeactivate: HANDLER,
  onJoin: HANDLER,
  onLeave: HANDLER,
  timers: OBJECT,
  triggers: OBJECT,
  indexes: OBJECT,
  version: COUNT,
  migrations: OBJECT,
  commandMigrations: OBJECT,
};

const PERIOD: Rule = [
  "10 milliseconds or more",
  (value) => Number.isFinite(value) && (value as number) >= 10,
];

export function checkEntityOptions(where: string, options: EntityOptions): void {
  checkOptions(where, options, ENTITY, ["state"]);
  for (const [name, timer] of Object.entries(options.timers ?? {})) {
    checkOptions(`${where}: timer "${name}"`, timer, { every: PERIOD, run: HANDLER }, ["every", "run"]);
  }
  for (const [name, trigger] of Object.entries(options.triggers ?? {})) {
    checkOptions(`${where}: trigger "${name}"`, trigger, { when: HANDLER, run: HANDLER }, ["when", "run"]);
  }
  const { version = 1, migrations = {} } = options;
  for (let step = 2; step <= version; step++) {
    if (!HANDLER[1](migrations[step]) && (migrations[step] || !options.commandMigrations?.[step]))
      refuse(`${where} has version ${version}, so it needs the function migrations[${step}].`);
  }
  const ahead = Object.keys(migrations).find((step) => !(Number(step) >= 2 && Number(step) <= version));
  if (ahead)
    refuse(
      `${where} has migrations[${ahead}] and version ${version}. Migrations run from 2 up to "version".`,
    );
}

function build<T extends Command>(
  where: string,
  factory: unknown,
  inherited: Record<string, T> | undefined,
  finish: (where: string, definition: T) => T,
): Record<string, T> {
  // With no prototype, a client cannot name "constructor" or "toString".
  const built = Object.assign(Object.create(null), inherited) as Record<string, T>;
  const definitions: unknown = factory
    ? (factory as (builder: unknown) => unknown)((definition: T) => definition)
    : {};
  if (!isRecord(definitions)) refuse(`${where}s must be returned as an object: => ({ ... }).`);
  for (const [name, definition] of Object.entries(definitions)) {
    checkName(`${where} name`, name);
    if (built[name]) refuse(`${where} "${name}" is defined twice. Rename one.`);
    built[name] = { ...finish(`${where} "${name}"`, definition as T), name };
  }
  return built;
}

const COMMAND = {
  mode: oneOf(...MODES),
  args: SCHEMA,
  serverOnly: BOOLEAN,
  uses: HANDLER,
  returns: SCHEMA,
  run: HANDLER,
};

export function buildCommands(
  entity: string,
  options: EntityOptions,
  inherited: Commands | undefined,
): Commands {
  return build<Command>(`${entity}: command`, options.commands, inherited, (where, definition) => {
    checkOptions(where, definition, COMMAND);
    const { mode = "optimistic", serverOnly = false, uses, run } = definition;
    if (!run && mode !== "serverPatch" && mode !== "serverReplace") {
      refuse(
        `${where} needs "run". Only serverPatch and serverReplace handlers can live in a server-only module.`,
      );
    }
    if (uses && (mode === "optimistic" || mode === "local")) {
      refuse(
        `${where} uses other entities, so its mode must be "crossOptimistic" or one of the server modes.`,
      );
    }
    if (mode === "local" && !options.local)
      refuse(`${where} is local, so the entity needs a "local" schema.`);
    return { ...definition, mode, serverOnly };
  });
}

export function buildQueries(
  entity: string,
  options: EntityOptions,
  inherited: Queries | undefined,
): Queries {
  return build<Query>(`${entity}: query`, options.queries, inherited, (where, definition) => {
    checkOptions(where, definition, { args: SCHEMA, open: BOOLEAN, run: HANDLER }, ["run"]);
    return { ...definition, mode: "optimistic", serverOnly: false, open: definition.open ?? false };
  });
}
