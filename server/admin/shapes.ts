/**
 * The answers of the admin API, each with its route under `/admin/api/`. It holds types only, so the console imports it
 * too. Times are epoch milliseconds. Arguments and results are in their packed form, as a command takes them.
 */
import type { Address, Key } from "../../shared/define/refs.ts";
import type { IndexValue } from "../../shared/define/indexes.ts";
import type { ErrorData } from "../../shared/errors.ts";
import type { Json } from "../../shared/value.ts";
import type { DeadLetter } from "../runtime/delivery/dead-letters.ts";
import type { CommandSource } from "../runtime/entity/history.ts";
import type { ValueChange } from "../runtime/entity/once-table.ts";
import type { ConfigProblem } from "../runtime/support/config-problems.ts";
import type { Changes } from "./config-changes.ts";

export type { CommandSource, ValueChange };

export interface Page<Item> {
  readonly found: readonly Item[];
  readonly more: boolean;
}

/** Draft 2020-12, of what the schema takes as input. */
export type JsonSchema = Record<string, unknown>;

/**
 * Each role may do all that those before it may. A request beyond it gets 403 with `FORBIDDEN`.
 *
 * - `read`: every GET but a player's export and the operators.
 * - `support`: also runs commands, runs dead letters again, bans, lifts bans, signs out, disconnects and exports.
 * - `admin`: also erases, discards, restores backups, previews and publishes config, starts and steers jobs, and
 *   manages operators.
 */
export type Role = "read" | "support" | "admin";

/** `GET me` */
export interface Me {
  readonly name: string;
  readonly role: Role;
}

/**
 * `GET operators` gives a page of these, by name, without the built-in `admin`. `PUT operators/NAME/role` with
 * `{ role }` gives one, and `DELETE operators/NAME` gives `{}`. Audit entries and publications name theirs as `operator`.
 */
export interface Operator extends Me {
  readonly createdAt: number;
  readonly createdBy: string;
}

/** `POST operators` with `{ name, role }`, and `POST operators/NAME/password`. The password is never shown again. */
export interface OperatorLogin extends Operator {
  readonly password: string;
}

/** `GET game` */
export interface GameSummary {
  readonly name: string;
  readonly build: string;
  readonly profile: string;
  /** The commands that the server can run, for each entity type. */
  readonly commands: Record<string, readonly CommandSummary[]>;
  readonly entities: Record<string, EntitySummary>;
  /** The names of the backend's login providers. */
  readonly providers: readonly string[];
}

export interface CommandSummary {
  readonly name: string;
  readonly mode: string;
  readonly serverOnly: boolean;
  readonly takesArgs: boolean;
  /** Missing if it takes no arguments, or its schema's library cannot describe them. */
  readonly schema?: JsonSchema | undefined;
}

export interface EntitySummary {
  readonly keyType: string;
  readonly indexes: readonly IndexSummary[];
}

export interface IndexSummary {
  readonly name: string;
  /** A direction for each part of the value, or one for all. */
  readonly order: readonly ("asc" | "desc")[];
  readonly unique: boolean;
  readonly hasGroup: boolean;
  readonly hasSeason: boolean;
}

/** What `GET config` gives beside the `ConfigStatus`. */
export interface ConfigSchema {
  /** Missing if the game has no config, or its schema's library cannot describe it. */
  readonly schema?: JsonSchema | undefined;
}

/** `POST config/preview` with `{ values }`, or with `{}` for the config file. It changes nothing. */
export interface ConfigPreview {
  /** The latest publication's id. Publish with it as `replaces`, so that exactly these changes are made. */
  readonly current: number;
  readonly changes: Changes;
  /** It can be published if there are none. */
  readonly problems: readonly ConfigProblem[];
}

/** An item of `GET players` and `GET entities/TYPE`. `GET players/ID` and `GET entities/TYPE/KEY` have a `name` too. */
export interface Listed {
  readonly key: Key;
  readonly online: boolean;
  /** Present if one of the entity's indexes gives a name. */
  readonly name?: string | undefined;
}

/** `GET search?q=&limit=`. Exact matches come first, and among equals the players. */
export interface SearchResults extends Page<SearchHit> {
  /** The indexes that were not searched in full, each with a sentence that says why. */
  readonly unsearched: readonly { readonly type: string; readonly index: string; readonly reason: string }[];
}

export interface SearchHit extends Address, Listed {
  /** The name, or else the key. */
  readonly label: string;
  /** Whether the whole key, value or subject matched, and not only its start. */
  readonly exact: boolean;
  readonly foundBy:
    | { readonly kind: "key" }
    | { readonly kind: "index"; readonly index: string; readonly value: IndexValue }
    | { readonly kind: "login"; readonly provider: string };
}

/**
 * `GET indexes/TYPE/NAME`, with `value`, `prefix`, `from`, `to`, `group`, `season`, `reverse=true`, `limit` and `after`.
 * The first six are read as JSON where they are JSON (`7`, `"7"`, `["eu",7]`), and otherwise as text.
 */
export interface IndexRows extends Page<IndexedEntity> {
  /** The `after` of the next page. */
  readonly next?: string | undefined;
}

export interface IndexedEntity {
  readonly key: Key;
  readonly name?: string | undefined;
  readonly value: IndexValue;
  readonly rank: number;
  readonly row?: Json | undefined;
}

/** `GET entities/TYPE/KEY/activity`: what has happened to an entity, and what is yet to. */
export interface Activity {
  /** The recent commands, the latest first. */
  readonly history: readonly PastCommand[];
  /** The calls that had a `once` key, such as an order's id: the latest first, up to `limit`. `?once=` finds by part of a key. */
  readonly once: Page<OnceCall>;
  /** Messages and actions that have not ended, in the order of sending. */
  readonly outbox: readonly PendingDelivery[];
  /** The next to fire first. */
  readonly reminders: readonly PendingReminder[];
}

/** `GET entities/TYPE/KEY/dead-letters`: those that it sent or was to get. A request looks through 1,000 of the game's letters. */
export interface EntityLetters extends Page<DeadLetter> {
  /** The `before` of the next request. */
  readonly next?: string | undefined;
}

export interface PastCommand {
  readonly name: string;
  readonly at: number;
  readonly source: CommandSource;
  /** The player whose rights it had. Missing if it had the server's. */
  readonly player?: string | undefined;
  /** The entity whose command it was, if another's. */
  readonly via?: string | undefined;
  readonly args?: Json | undefined;
  /** `"done"` or an error code. */
  readonly outcome: string;
  readonly changes: readonly ValueChange[];
  /**
   * - `after`: the history has a gap since this command, so no change has its `after`, removed or not.
   * - `all`: its arguments and changes were too large to keep.
   */
  readonly unknown?: "after" | "all" | undefined;
}

export interface OnceCall {
  readonly key: string;
  readonly command: string;
  /** Missing for a key from before its player's erasure. */
  readonly at?: number | undefined;
  /** When the key is forgotten. */
  readonly until: number;
  readonly result?: Json | undefined;
  readonly error?: ErrorData | undefined;
  /** These two are kept for a player's own entities, if they are small. */
  readonly args?: Json | undefined;
  readonly changes?: readonly ValueChange[] | undefined;
}

interface PendingWork {
  /** The entity that the command is for. An action has none. */
  readonly to?: Address | undefined;
  /** The command's or the action's name. */
  readonly name: string;
  readonly args?: Json | undefined;
  /** How many attempts have failed, the error of the last, and the time of the next. */
  readonly attempts: number;
  readonly error?: ErrorData | undefined;
  readonly retryAt?: number | undefined;
}

export interface PendingDelivery extends PendingWork {
  /** An action's provider gets this id. */
  readonly id: string;
  readonly kind: "message" | "reminder" | "action";
  readonly sentAt: number;
  /** It is tried no more, and is about to be answered or to become a dead letter. */
  readonly givenUp: boolean;
}

export interface PendingReminder extends PendingWork {
  readonly reminder: string;
  readonly dueAt: number;
  readonly everyMs?: number | undefined;
}

/** `GET overview` */
export interface Overview {
  readonly at: number;
  /** The last hour of all processes that answered. Each list has one item for each of `times`, and `null` where none ran. */
  readonly series: Series;
  readonly processes: readonly ProcessStatus[];
  /** Dead letters that wait now, counted up to 1,000. It is `null` if the store does not answer. */
  readonly deadLetters: number | null;
  /** What is wrong now, the worst first. It is empty if all is well. */
  readonly warnings: readonly Warning[];
}

export interface Series {
  readonly stepMs: number;
  /** The start of each step, oldest first. Only steps that have ended are given. */
  readonly times: readonly number[];
  /** Players who have their profile open. */
  readonly players: readonly (number | null)[];
  readonly commandsPerSecond: readonly (number | null)[];
  /** From a client's command arriving to its stored answer. Also `null` in a step with no command. */
  readonly medianMs: readonly (number | null)[];
  readonly p99Ms: readonly (number | null)[];
  /** Faults of the rules and desyncs in the step. A `reject` is no error. */
  readonly errors: readonly (number | null)[];
  /** New dead letters in the step. */
  readonly deadLetters: readonly (number | null)[];
}

/** A process that did not answer has no more than its `id`. */
export interface ProcessStatus {
  readonly id: string;
  readonly answered: boolean;
  readonly build?: string;
  readonly startedAt?: number;
  /** Players who have their profile open there now. */
  readonly players?: number;
  readonly store?: "ok" | "down" | "stalled";
  /** `unused` in a single process. */
  readonly redis?: "ok" | "down" | "unused";
}

export interface Warning {
  readonly kind:
    "store" | "redis" | "process" | "errors" | "latency" | "dead-letters" | "jobs" | "config" | "erasures";
  /** Whole sentences, for an operator to read. */
  readonly text: string;
}
