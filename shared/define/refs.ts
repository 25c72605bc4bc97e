/** References to entities, and to commands on them. */
import { MetaroomError, quote } from "../errors.ts";
import { isPlayerId, SERVER } from "../ids.ts";
import { limits } from "../limits.ts";
import { isRecord, isWellFormed } from "../value.ts";
import type { Entity } from "./entity.ts";

/** What tells one entity from the others of its type. */
export type Key = string | number;

/** One entity's type and key, as plain data. */
export interface Address {
  /** The entity's type name. */
  readonly type: string;
  /** Which entity of that type is meant. */
  readonly key: Key;
}

declare const signature: unique symbol;

/** A command on an entity with some arguments bound, as plain data. `Rest` is what is left to give. */
export interface CommandValue<Rest = void, Result = unknown> extends Address {
  /** The name of the command. Make these values with `ref.bind`, not by hand. */
  readonly $command: string;
  /** The arguments that are bound. A caller cannot override them. */
  readonly args?: unknown;
  /** Whose rights it runs with. The server sets it on every value that a client supplies. */
  readonly by: string;
  /** The `version` of its entity in the rules that made it, if that was not 1. */
  readonly version?: number;
  /** For type inference only; there is no value. */
  readonly [signature]?: (rest: Rest) => Result;
}

/** The arguments that a caller passes to the entity's command of this name. */
type ArgsOf<E extends Entity, Name extends keyof E["commands"]> = E["commands"][Name]["types"]["input"];
/** What may be bound: some of an object's fields, or any other value whole. */
type Bindable<Args> = Args extends readonly unknown[] ? Args : Args extends object ? Partial<Args> : Args;
/** The names that a command's arguments may have. */
type KeysOf<Args> = unknown extends Args ? PropertyKey : Args extends object ? keyof Args : never;
/** The keys of `Bound` that the command's arguments do not have. */
type Extra<Bound, Args> = Bound extends readonly unknown[]
  ? never
  : Bound extends object
    ? Exclude<keyof Bound, KeysOf<Args>>
    : never;
/** `Bound`, unless it has a key that `Args` lacks. The error then stands at that key, and names the right ones. */
type NoExtra<Bound, Args> = [Extra<Bound, Args>] extends [never]
  ? Bound
  : NoInfer<{ [K in keyof Bound]: K extends KeysOf<Args> ? Bound[K] : NoSuchArgument<KeysOf<Args>> }>;
/** Stands in a compile error at a misspelt argument, where `Known` shows the right names. */
interface NoSuchArgument<Known> {
  /** No value has this, so nothing fits the type. */
  readonly [signature]: Known;
}
/** After a mistake in the bound arguments, anything may follow, so that the mistake gives the only error. */
type Rest<Args, Bound> = [Bound] extends [undefined]
  ? Args
  : [Extra<Bound, Args>] extends [never]
    ? // Where the arguments do not fit, TypeScript takes the constraint of `Bound` for it.
      [Bindable<Args> | undefined] extends [Bound]
      ? Args extends object
        ? Anything
        : void
      : Unbound<Args, Bound>
    : Anything;
/** Fits in every place, so that it causes no error of its own. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
type Anything = any;
/** The arguments that are left to give once `Bound` is bound. */
type Unbound<Args, Bound> = Args extends object
  ? Record<never, never> extends Omit<Args, keyof Bound>
    ? Omit<Args, keyof Bound> | void
    : Omit<Args, keyof Bound>
  : void;

/** It is declared as a method, which lets a `Ref` of any entity pass for a plain one. */
interface ByName<E extends Entity> {
  /** The command of this name as a value, with all, some or none of its arguments. */
  bind<
    Name extends keyof E["commands"] & string,
    Bound extends Bindable<ArgsOf<E, Name>> | undefined = undefined,
  >(
    name: Name,
    args?: NoExtra<Bound, ArgsOf<E, Name>>,
  ): CommandValue<Rest<ArgsOf<E, Name>, Bound>, E["commands"][Name]["types"]["result"]>;
}

/** `ref.bind.name`: takes all, some or none of the arguments, and gives the command as a value. */
type Binder<Args, Result> = <Bound extends Bindable<Args> | undefined = undefined>(
  args?: NoExtra<Bound, Args>,
) => CommandValue<Rest<Args, Bound>, Result>;

/** An entity whose commands are not known has none. */
type Binders<C extends Entity["commands"]> = {
  readonly [Name in keyof C as string extends Name ? never : Name]: Binder<
    C[Name]["types"]["input"],
    C[Name]["types"]["result"]
  >;
};

/** One entity, by type and key. Making a reference loads nothing. */
export interface Ref<E extends Entity = Entity> extends Address {
  /** Which entity of its type is meant. For a profile, that is the player's id. */
  readonly key: E["types"]["key"];
  /**
   * One of its commands as a value, with all, some or none of the arguments: `bind.deposit({ gold: 5 })`.
   * `bind("deposit", { gold: 5 })` is the same, but an editor's "Find usages" and "Rename" miss it.
   */
  readonly bind: ByName<E>["bind"] & Binders<E["commands"]>;
  /** For type inference only; there is no value. */
  readonly types?: E;
}

/** The key of an entity of which there is just one. */
export const SINGLE_KEY = "main";

export function idOf({ type, key }: Address): string {
  return `${type}:${key}`;
}

export function checkKey(entity: Entity, key: unknown): Key {
  const refuse = (expected: string): never => {
    throw new MetaroomError("INVALID_ARGS", `The key of "${entity.name}" is ${expected}, not ${quote(key)}.`);
  };
  if (entity.keyType === "single")
    return (key ?? SINGLE_KEY) === SINGLE_KEY ? SINGLE_KEY : refuse("left out");
  if (entity.keyType === "integer")
    return Number.isSafeInteger(key) ? (key as number) + 0 : refuse("an integer");
  if (entity.keyType === "player") return isPlayerId(key) ? key : refuse("a player's id");
  const fits = typeof key === "string" && key.length > 0 && key.length <= limits.keyLength;
  return fits && isWellFormed(key) && !/\p{Cc}/u.test(key)
    ? key
    : refuse(`text of 1 to ${limits.keyLength} characters`);
}

export function createRef(entity: Entity, given: unknown): Ref {
  const { name: type } = entity;
  const { version = 1 } = entity.options;
  const key = checkKey(entity, given);
  const bind = (name: string, args?: unknown): CommandValue => ({
    $command: name,
    type,
    key,
    args,
    by: SERVER,
    ...(version > 1 && { version }),
  });
  // A proxy, so that a reference costs the same however many commands its entity has.
  const get = (_bind: unknown, name: string): unknown =>
    entity.commands[name] ? (args?: unknown) => bind(name, args) : Reflect.get(bind, name);
  return { type, key, bind: new Proxy(bind, { get }) } as Ref;
}

/** Whether a value is a bound command. Use it to take one as an argument: `z.custom<CommandValue>(isCommandValue)`. */
export function isCommandValue<Rest = void, Result = unknown>(
  value: unknown,
): value is CommandValue<Rest, Result> {
  return (
    isRecord(value) &&
    typeof value.$command === "string" &&
    typeof value.type === "string" &&
    (typeof value.key === "string" || typeof value.key === "number") &&
    (value.by === SERVER || isPlayerId(value.by)) &&
    (value.version === undefined || (Number.isInteger(value.version) && (value.version as number) > 0))
  );
}

/** Marks every command value within a client's arguments as that player's. */
export function claimCommandValues(value: unknown, playerId: string): void {
  if (typeof value !== "object" || value === null) return;
  if ("$command" in value) Object.assign(value, { by: playerId });
  const children = value instanceof Map ? [...value].flat() : Object.values(value);
  for (const child of children) claimCommandValues(child, playerId);
}

/** The bound arguments with the rest. What was bound cannot be overridden. */
export function completeArgs(bound: unknown, rest: unknown): unknown {
  return isRecord(bound) && isRecord(rest) ? { ...rest, ...bound } : (bound ?? rest);
}
