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

/** What a schema accepts, and so what a caller passes. */
export type Input<S> = S extends StandardSchemaV1 ? StandardSchemaV1.InferInput<S> : void;
/** What a schema gives after its defaults and transforms, and so what a handler gets. */
export type Output<S> = S extends StandardSchemaV1 ? StandardSchemaV1.InferOutput<S> : undefined;

/** A handler as the engine calls it. */
export type Handler = (context: never, args: never) => unknown;

/** The types of one command, from which those of its calls follow. */
interface Signature {
  /** The arguments as a caller gives them. */
  input: unknown;
  /** What its handler returns. */
  result: unknown;
  /** The declared mode, which decides the handler's context. */
  mode: Mode;
  /** Whether a client's handle leaves the command out. */
  serverOnly: boolean;
  /** The function that `implement` has to supply, if it has no `run`. */
  handler: Handler;
}

/** A command as `command({ ... })` has declared it. To run it, call it on a handle or bind it on a `Ref`. */
export interface Command<S extends Signature = Signature> {
  /** Its key in the entity's `commands` or `queries`. */
  readonly name: string;
  /** Whether the client predicts it, or waits for the server. */
  readonly mode: Mode;
  /** True if no client may call it. */
  readonly serverOnly: boolean;
  /** The schema that checks its arguments, if it takes any. */
  readonly args?: StandardSchemaV1 | undefined;
  /** The schema that checks its result, if it declares one. */
  readonly returns?: StandardSchemaV1 | undefined;
  /** Names the other entities that one call works on. */
  readonly uses?: Handler | undefined;
  /** Its handler. It is missing if the backend supplies that with `implement`. */
  readonly run?: Handler | undefined;
  /** For type inference only; there is no value. */
  readonly types: S;
}

/** A query as `query({ ... })` has declared it: a handler that only reads. */
export interface Query<S extends Signature = Signature> extends Command<S> {
  /** True if every player may ask it, whatever the entity's `access` says. */
  readonly open: boolean;
}

export function isPredicted({ mode }: Command): boolean {
  return mode === "optimistic" || mode === "crossOptimistic";
}

/** An entity's commands by name. */
export type Commands = Record<string, Command>;
/** An entity's queries by name. */
export type Queries = Record<string, Query>;

/** The context that a handler of the mode `M` gets. */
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

/** The function `command`, with which an entity's `commands` declares each one. */
export type CommandBuilder<X extends Spec> = <
  Args extends StandardSchemaV1 | undefined = undefined,
  const M extends Mode = "optimistic",
  const ServerOnly extends boolean = false,
  Uses extends UsedEntities = Record<never, never>,
  Result = void,
  Promised = never,
>(definition: {
  /**
   * What the client runs. The default, `"optimistic"`, predicts the command at once. `"crossOptimistic"` does so
   * across the entities in `uses`. The three server modes wait for the server, and `"local"` never reaches it.
   */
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
  /**
   * The handler. It is synchronous, and must be deterministic if the client runs it. Leave it out of a `serverPatch`
   * or `serverReplace` command to supply it in the backend with `implement`.
   */
  run?: (context: ContextOf<X, M, Uses>, args: Output<Args>) => Sync<Result, Promised>;
}) => Command<{
  input: Input<Args>;
  result: Result;
  mode: NoInfer<M>;
  serverOnly: NoInfer<ServerOnly>;
  handler: (context: ContextOf<X, NoInfer<M>, NoInfer<Uses>>, args: Output<NoInfer<Args>>) => NoInfer<Result>;
}>;

/** The function `query`, with which an entity's `queries` declares each one. */
export type QueryBuilder<X extends Spec> = <
  Args extends StandardSchemaV1 | undefined = undefined,
  Result = void,
  Promised = never,
>(definition: {
  /** Any Standard Schema. It checks the arguments before `run` gets them. */
  args?: Args;
  /** Any player may ask, whatever the entity's access. */
  open?: boolean;
  /** Works out the answer. It is synchronous, and may only read. */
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
