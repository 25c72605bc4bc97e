import type { Entity } from "../../../shared/define/entity.ts";
import { idOf, type Key } from "../../../shared/define/refs.ts";
import { isMetaroomError, messageOf, MetaroomError, quote } from "../../../shared/errors.ts";
import type { Effect, Participant } from "../../../shared/execute/types.ts";
import { randomId, secureDraw } from "../../../shared/ids.ts";
import type { RandomState } from "../../../shared/random.ts";
import { Replica } from "../../../shared/state/replica.ts";
import { initialState } from "../../../shared/state/shape.ts";
import type { Struct } from "../../../shared/state/tree.ts";
import type { Json } from "../../../shared/value.ts";
import { DOCUMENT_FORMAT, type EntityDocument, type Write } from "../../stores/store.ts";
import { indexesOf } from "../support/index-declarations.ts";
import { versionOf } from "../support/outline.ts";
import { DeliveryTables } from "./delivery-tables.ts";
import { Clients } from "./clients.ts";
import { History } from "./history.ts";
import { IndexEntries } from "./index-entries.ts";
import { SizedReplica } from "./sized-replica.ts";
import { migrate } from "./migrate.ts";
import { OnceTable } from "./once-table.ts";
import { DirtyState, type OpenPatch } from "./patch.ts";
import { fromStored, noFindings, toStored, type Findings } from "./stored-state.ts";

const SCALARS = [
  "format",
  "version",
  "random",
  "time",
  "wakeAt",
  "forgotten",
  "inboxFloor",
  "leftovers",
] as const;
const SCALAR_PATHS = SCALARS.map((name) => [name]);
/** Their values, in that order. */
type Scalars = readonly unknown[];

function isRandomState(value: unknown): value is RandomState {
  return (
    Array.isArray(value) &&
    value.length === 4 &&
    value.every((part) => part === (part | 0)) &&
    value.some(Boolean)
  );
}

function freshRandomState(draw: () => number): RandomState {
  return [draw() | 0, draw() | 0, draw() | 0, draw() | 1];
}

function leftoversOf(
  { format, leftovers }: Partial<EntityDocument>,
  unknown: Set<string>,
): string[] | undefined {
  const names = [...unknown].filter(
    (name) => format === 1 || (Array.isArray(leftovers) && leftovers.includes(name)),
  );
  return names.length > 0 ? names : undefined;
}

/** Everything about one entity that is stored, ahead of the store by the changes that it keeps track of. */
export class EntityData implements Participant {
  readonly entity: Entity;
  readonly type: string;
  readonly key: Key;
  readonly id: string;
  readonly replica: SizedReplica;
  side: Replica | undefined;
  readonly clients: Clients;
  readonly deliveries: DeliveryTables;
  readonly history: History;
  /** Absent if neither the rules nor the document have any. */
  readonly indexes: IndexEntries | undefined;
  /** The revision of the latest write that was taken; 0 before the first. */
  revision: number;
  /** The `writer` of the latest write that was taken. */
  writer: string;
  /** The earliest `now` that the next command may have. */
  time: number;
  /** Whether the next write carries the history. */
  saveHistory = false;
  /** Whether the state may hold fields that the rules do not declare. */
  carries = false;
  /** The undeclared fields that the document had in format 1, in which a field could be dropped without a migration. */
  leftovers: readonly string[] | undefined;
  readonly #writerPrefix = randomId(2);
  readonly #dirty = new DirtyState();
  #once: OnceTable | undefined;
  #stored: Scalars;
  #dropsHistory = false;

  /** Throws `BAD_STORED_STATE` if the document cannot be used. Without one the entity is new. */
  static from(
    entity: Entity,
    key: Key,
    document: EntityDocument | undefined,
    now: number,
    draw = secureDraw,
  ): EntityData {
    const subject = `${entity.title} ${quote(key)}`;
    try {
      return new EntityData(
        entity,
        key,
        document ?? { format: DOCUMENT_FORMAT, revision: 0, time: now, random: [...freshRandomState(draw)] },
        subject,
        now,
      );
    } catch (cause) {
      if (isMetaroomError(cause)) throw cause;
      throw new MetaroomError("BAD_STORED_STATE", `${subject} has a damaged document: ${messageOf(cause)}.`, {
        cause,
      });
    }
  }

  private constructor(
    entity: Entity,
    key: Key,
    document: Partial<EntityDocument>,
    subject: string,
    now: number,
  ) {
    // Format 2 only adds to the rows of format 1, so that is read as it is.
    if (document.format !== 1 && document.format !== DOCUMENT_FORMAT) {
      throw new MetaroomError(
        "BAD_STORED_STATE",
        `${subject} has format ${quote(document.format)}, and this Metaroom reads up to ${DOCUMENT_FORMAT}. Upgrade Metaroom.`,
      );
    }
    if (!Number.isSafeInteger(document.revision))
      throw new Error(`its revision is ${quote(document.revision)}`);
    this.entity = entity;
    this.type = entity.name;
    this.key = key;
    this.id = idOf(this);
    this.revision = document.revision!;
    this.writer = document.writer ?? "";
    this.time = Number(document.time) || 0;
    const random = isRandomState(document.random) ? document.random : freshRandomState(secureDraw);
    this.replica = new SizedReplica(entity.shape, this.#readState(document, subject), random);
    this.side =
      entity.transientShape && new Replica(entity.transientShape, initialState(entity.transientShape));
    this.clients = new Clients(document.clients, Number(document.forgotten ?? 0), now);
    this.deliveries = new DeliveryTables(document);
    this.history = new History(document.history);
    if (document.once !== undefined) this.#once = new OnceTable(document.once, now);
    if (indexesOf(entity).length > 0 || document.entries) this.indexes = new IndexEntries(this, document);
    this.#stored = SCALARS.map((name) => document[name]);
  }

  #readState(document: Partial<EntityDocument>, subject: string): Struct {
    const { entity } = this;
    if (document.revision === 0 && !document.state) return initialState(entity.shape);
    const stored = migrate(entity, document.state, document.version ?? 1, subject);
    if (stored !== document.state) {
      this.#dirty.addPath([]);
      return fromStored(entity.shape, stored, subject) as Struct;
    }
    const findings = noFindings();
    const state = fromStored(entity.shape, stored, subject, findings) as Struct;
    this.attendTo(findings);
    if (this.carries) this.leftovers = leftoversOf(document, findings.unknown);
    return state;
  }

  /** Takes note of what reading the stored state came across. */
  attendTo({ repairs, unknown }: Findings): void {
    for (const path of repairs) this.#dirty.addPath(path);
    this.carries ||= unknown.size > 0;
  }

  /** Made on first use, since most entities never get such a call. */
  get once(): OnceTable {
    return (this.#once ??= new OnceTable(undefined, 0));
  }

  /** Whether the stored document is of an earlier format, which its next write raises. */
  get hasOldFormat(): boolean {
    return this.#stored[SCALARS.indexOf("format")] !== DOCUMENT_FORMAT;
  }

  /** Whether loading filled in or changed something that clients must not see before it is stored. */
  get needsRepair(): boolean {
    if (this.indexes?.isDirty) return true;
    // Whoever changes a state from outside sets `wakeAt` to have it loaded, which is needed only once.
    const wakeAt = this.#stored[SCALARS.indexOf("wakeAt")];
    if (typeof wakeAt === "number" && wakeAt < (this.deliveries.wakeAt() ?? Infinity)) return true;
    return !this.#dirty.isEmpty || this.#stored[SCALARS.indexOf("random")] !== this.replica.random;
  }

  /** Takes on the rest of an effect whose changes are on the replica already. `stamp` names its messages and actions. */
  adopt(effect: Effect, now: number, stamp?: string): void {
    this.#dirty.add(effect.changes, this.replica.state);
    this.side?.apply(effect.sideChanges);
    for (const [name, reminder] of effect.reminders)
      this.deliveries.reminders.set(name, reminder ? { ...reminder, setAt: now } : undefined);
    if (effect.outgoing.length > 0) this.deliveries.post(effect.outgoing, now, stamp ?? randomId());
  }

  /** Forgets the recent commands. The next write removes the stored ones. */
  clearHistory(): void {
    this.history.clear();
    this.#dropsHistory = true;
  }

  toDocument(): EntityDocument {
    this.clients.close();
    const { reminders, outbox, inbox } = this.deliveries;
    const scalars = this.#scalars().flatMap((value, index) =>
      value === undefined ? [] : [[SCALARS[index], value]],
    );
    return {
      revision: this.revision,
      writer: this.writer,
      state: toStored(this.replica.state),
      ...Object.fromEntries(scalars),
      ...Object.assign({}, ...[this.clients.table, reminders, outbox, inbox].map((table) => table.whole())),
      ...this.#once?.table.whole(),
      ...this.indexes?.whole(),
    };
  }

  /** All that changed since the last call, as the next revision. */
  takeWrite(): Write {
    const patch: OpenPatch = { set: [], unset: [], truncate: [] };
    const { clients, deliveries } = this;
    clients.close();
    this.#dirty.drainInto(patch, this.replica.state);
    clients.table.drainInto(patch);
    deliveries.reminders.drainInto(patch);
    deliveries.outbox.drainInto(patch);
    deliveries.inbox.drainInto(patch);
    this.#once?.table.drainInto(patch);
    this.indexes?.drainInto(patch);
    const [stored, scalars] = [this.#stored, this.#scalars()];
    for (let index = 0; index < SCALARS.length; index++) {
      const value = scalars[index];
      if (value === stored[index]) continue;
      if (value === undefined) patch.unset.push(SCALAR_PATHS[index]!);
      else patch.set.push([SCALAR_PATHS[index]!, value as Json]);
    }
    this.#stored = scalars;
    const history = this.saveHistory && this.history.unsaved ? this.history.toString() : undefined;
    if (history) {
      patch.set.push([["history"], history]);
      this.history.unsaved = false;
    } else if (this.#dropsHistory) patch.unset.push(["history"]);
    this.#dropsHistory = false;
    const { type, key } = this;
    const revision = this.revision++;
    const writer = (this.writer = this.#writerPrefix + revision);
    if (revision > 0) return { type, key, revision, writer, patch };
    return { type, key, revision, writer, create: { ...this.toDocument(), ...(history && { history }) } };
  }

  #scalars(): Scalars {
    const { entity, replica, time, deliveries, clients } = this;
    return [
      DOCUMENT_FORMAT,
      versionOf(entity),
      replica.random,
      time,
      deliveries.wakeAt(),
      clients.forgotten || undefined,
      deliveries.inboxFloor || undefined,
      this.leftovers,
    ];
  }
}
