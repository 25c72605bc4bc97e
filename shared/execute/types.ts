import type { Subject } from "../define/access.ts";
import type { Command } from "../define/command.ts";
import type { Game } from "../define/game.ts";
import type { Address } from "../define/refs.ts";
import type { ErrorData, MetaroomError } from "../errors.ts";
import type { RandomState } from "../random.ts";
import type { Change } from "../state/change.ts";
import type { Carrier } from "../state/draft.ts";
import type { Replica } from "../state/replica.ts";
import type { Json } from "../value.ts";

/** An entity that a command can work on. */
export interface Participant extends Subject {
  readonly replica: Replica;
  /** The state that stays on this side: `local` on a client, `transient` on the server. */
  readonly side: Replica | undefined;
}

/** Something that a handler wants from outside the state. */
export type Question =
  | { readonly kind: "random" }
  | { readonly kind: "service"; readonly path: readonly string[]; readonly args: Json }
  | { readonly kind: "index"; readonly type: string; readonly args: Json }
  | ({ readonly kind: "read" } & Address);

/** A secret draw is a bare number. `hidden`: the caller may not see the value. */
export type Reply = number | { readonly value?: Json; readonly error?: ErrorData; readonly hidden?: true };

/** Answers from the world or from a record. `undefined`: not yet; the command is run again when it can. */
export type Outside = (question: Question) => Reply | undefined;

/** What only the server knows. None of it can change the state that a predicted handler leaves. */
export interface Authority {
  /** The server's own time, which no client has a say in. */
  now(): number;
  /** Throws unless the backend has this action. */
  checkAction(path: readonly string[]): void;
  /** Throws if the player is banned. */
  checkBan(playerId: string): void;
  /** The order as today's rules take it, if it was made for another version of its entity. */
  update(order: Order): Order;
}

export interface Invocation {
  readonly game: Game;
  readonly command: Command;
  readonly args: Json | undefined;
  readonly playerId: string;
  readonly now: number;
  readonly config: unknown;
  /** The arguments come from the player, and so do any command values in them. */
  readonly fromClient?: boolean;
  /** The replicas hold only what the player sees, so a handler that needs more cannot finish. */
  readonly partial?: boolean;
  /** A write is an error. */
  readonly readOnly?: boolean;
  readonly outside?: Outside;
  /** Present where the run counts. A prediction and a replay do without. */
  readonly authority?: Authority;
  /** Present if an entity holds stored fields that the rules do not declare. */
  readonly carrier?: Carrier | undefined;
  /** Finds an entity named by `uses`. `undefined`: not at hand; the command cannot finish. */
  readonly find?: (address: Address) => Participant | undefined;
}

export interface GameEvent {
  readonly name: string;
  readonly payload?: Json;
  /** The one player who gets it. */
  readonly to?: string;
}

/** A command value with all its arguments, packed. */
export interface Order extends Address {
  readonly name: string;
  readonly args?: Json;
  readonly by: string;
  /** The version of its entity in the rules that made it, if that was not 1. */
  readonly version?: number;
}

export interface ActionCall {
  /** Leads to the function within the backend's `actions`. */
  readonly path: readonly string[];
  readonly args?: Json;
}

/** What a command sets off once it is stored: a message or an action, and the commands that answer it. */
export type Outgoing = (
  | { readonly order: Order; readonly action?: undefined }
  | { readonly action: ActionCall; readonly order?: undefined }
) & { readonly onDone?: Order | undefined; readonly onFail?: Order | undefined };

export interface Reminder {
  readonly dueAt: number;
  readonly every?: number;
  /** The delay that it was set with, unless it was set `at` a time. It shows when a clock was wrong. */
  readonly wait?: number | undefined;
  readonly order: Order;
  readonly onFail?: Order | undefined;
}

/** What a command does to one entity, once it is applied. */
export interface Effect<P extends Participant = Participant> {
  readonly participant: P;
  readonly changes: readonly Change[];
  readonly sideChanges: readonly Change[];
  /** The shared stream afterwards, if it was drawn from. */
  readonly random: RandomState | undefined;
  readonly randomBefore: RandomState;
  readonly events: readonly GameEvent[];
  readonly outgoing: readonly Outgoing[];
  /** `null` cancels. */
  readonly reminders: readonly (readonly [name: string, reminder: Reminder | null])[];
}

interface Trace {
  /** Every entity that the command named, its own first. */
  readonly participants: readonly Participant[];
  readonly usedTime: boolean;
  /** It touched something that the player cannot see, so no client could have predicted it. */
  readonly usedHidden: boolean;
  /** What came from outside, in order. */
  readonly record: readonly Reply[];
}

/** Why a run failed: the `game` called `reject`, the `caller` gave wrong arguments, or the `rules` are at fault. */
export type Blame = "game" | "caller" | "rules";

export type Execution = Trace &
  (
    | { readonly status: "done"; readonly result: Json | undefined; readonly effects: readonly Effect[] }
    | { readonly status: "failed"; readonly error: MetaroomError; readonly blame: Blame }
    | { readonly status: "incomplete" }
  );
