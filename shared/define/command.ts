import type { StandardSchemaV1 } from "@standard-schema/spec";
import type {
  Context,
  LocalContext,
  Others,
  ReadContext,
  ReplaceContext,
  ServerContext,
  Spec,
  UsedEntities,
} from "./context.ts";

export const MODES = [
  "optimistic",
  "crossOptimistic",
  "server",
  "serverPatch",
  "serverReplace",
  "local",
] as const;

/** What the client runs of a command. `docs/guides/commands.md` compares them. */
export type Mode = (typeof MODES)[number];

export type Input<S> = S extends StandardSchemaV1 ? StandardSchemaV1.InferInput<S> : void;
export type Output<S> = S extends StandardSchemaV1 ? StandardSchemaV1.InferOutput<S> : undefined;

/** A handler as the engine calls it. */
export type Handler = (context: never, args: never) => unknown;

interface Signature {
  input: unknown;
  result: unknown;
  mode: Mode;
  serverOnly: boolean;
  handler: Handler;
}

export interface Command<S extends Signature = Signature> {
  readonly name: string;
  readonly mode: Mode;
  readonly serverOnly: boolean;
  readonly args?: StandardSchemaV1 | undefined;
  readonly returns?: StandardSchemaV1 | undefined;
  readonly uses?: Handler | undefined;
  readonly run?: Handler | undefined;
  /** For type inference only; there is no value. */
  readonly types: S;
}

export interface Query<S extends Signature = Signature> extends Command<S> {
  readonly open: boolean;
}

export function isPredicted({ mode }: Command): boolean {
  return mode === "optimistic" || mode === "crossOptimistic";
}

export type Commands = Record<string, Command>;
export type Queries = Record<string, Query>;

type ContextOf<X extends Spec, M extends Mode, Uses extends UsedEntities> = M extends "local"
  ? LocalContext<X>
  : M extends "optimistic"
    ? Context<X>
    : (M extends "crossOptimistic"
        ? Context<X>
        : M extends "serverReplace"
          ? ReplaceContext<X>
          : ServerContext<X>) & {
        readonly others: Others<Uses>;
      };

/**
 * Handlers are synchronous. A promise is found by inferring `Promised`, since a test of `Result` itself
 * would stay undecided within a generic entity.
 */
type Sync<Result, Promised> = unknown extends Promised
  ? Result
  : [Promised] extends [never]
    ? Result | PromiseLike<Promised>
    : never;

export type CommandBuilder<X extends Spec> = <
  Args extends StandardSchemaV1 | undefined = undefined,
  const M extends Mode = "optimistic",
  const ServerOnly extends boolean = false,
  Uses extends UsedEntities = Record<never, never>,
  Result = void,
  Promised = never,
>(definition: {
  /** `"optimistic"` unless given. */
  mode?: M;
  /** Any Standard Schema. It checks the arguments on both sides. */
  args?: Args;
  /** No client may call it: only handlers, reminders, messages, server code and admins. */
  serverOnly?: ServerOnly;
  /**
   * The other entities that the command works on. They arrive in `others` under the same names. For the entity's own
   * type, or one that uses this one in turn, give a function: `{ friend: () => profile.ref(to) }`.
   */
  uses?: (context: ReadContext<X>, args: Output<Args>) => Uses;
  /** Declares and checks the result of a command whose handler lives in a server-only module. */
  returns?: StandardSchemaV1<unknown, Result>;
  run?: (context: ContextOf<X, M, Uses>, args: Output<Args>) => Sync<Result, Promised>;
}) => Command<{
  input: Input<Args>;
  result: Result;
  mode: NoInfer<M>;
  serverOnly: NoInfer<ServerOnly>;
  handler: (context: ContextOf<X, NoInfer<M>, NoInfer<Uses>>, args: Output<NoInfer<Args>>) => NoInfer<Result>;
}>;

export type QueryBuilder<X extends Spec> = <
  Args extends StandardSchemaV1 | undefined = undefined,
  Result = void,
  Promised = never,
>(definition: {
  args?: Args;
  /** Any player may ask, whatever the entity's access. */
  open?: boolean;
  run: (context: ReadContext<X>, args: Output<Args>) => Sync<Result, Promised>;
}) => Query<{ input: Input<Args>; result: Result; mode: Mode; serverOnly: false; handler: Handler }>;

/** The argument list of a call: optional where nothing is required. */
export type CallArgs<Args> = undefined extends Args
  ? [args?: Args]
  : Record<never, never> extends Args
    ? [args?: Args]
    : [args: Args];

/** A method's type, whose parameters are compared both ways. That lets one entity's handle pass for a plain `Handle`. */
type Callable<C extends Command, When> = {
  call(
    ...args: undefined extends C["types"]["input"]
      ? [args?: C["types"]["input"]]
      : [args: C["types"]["input"]]
  ): When extends "now" ? C["types"]["result"] : Promise<C["types"]["result"]>;
}["call"];

/** Commands or queries as functions, which answer `"now"` or `"later"`. Those that match `Without` are left out. */
export type Calls<C extends Commands, When extends "now" | "later", Without = { mode: "local" }> = {
  readonly [K in keyof C as C[K]["types"] extends Without ? never : K]: Callable<C[K], When>;
};
