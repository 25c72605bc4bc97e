/** Desyncs, faults in handlers and undeliverable messages, kept for a developer to look into. */
import type { Clock } from "../../../shared/clock.ts";
import { idOf, type Address, type Key } from "../../../shared/define/refs.ts";
import { MetaroomError, toErrorData, type ErrorData } from "../../../shared/errors.ts";
import type { Outgoing, Reply } from "../../../shared/execute/types.ts";
import { randomId, SERVER, sortableTime } from "../../../shared/ids.ts";
import type { FieldWrite } from "../../../shared/protocol.ts";
import type { RandomState } from "../../../shared/random.ts";
import type { Json } from "../../../shared/value.ts";
import { DESYNC_HINT, compareWrites, type Difference } from "../../../shared/writes.ts";
import { FORMAT, type Store } from "../../stores/store.ts";
import type { Cause } from "../sync/notice.ts";
import { isFault, type CommandRequest, type FailedResult } from "./request.ts";
import type { EntityData } from "../entity/entity-data.ts";
import { versionOf } from "../support/outline.ts";
import { toStored } from "../entity/stored-state.ts";
import { serverLimits } from "../support/limits.ts";
import { ownerOf } from "../support/owner.ts";
import { RateLimiter } from "../support/rate-limiter.ts";
import type { Log } from "../support/log.ts";
import type { Meter } from "../support/meter.ts";
import type { Rules } from "../support/rules.ts";

/** The kind of note. */
export const INCIDENT = "incident";

export interface Incident extends Address {
  readonly id: string;
  /** `stale` is a desync of a client that may only have had older rules. The server's run stood. */
  readonly kind: "desync" | "stale" | "fault" | "undelivered";
  readonly player: string;
  readonly command: string;
  readonly args?: Json | undefined;
  readonly now: number;
  readonly error: ErrorData;
  /** What the server's run wrote, and where the client's differed once it has said so. */
  readonly writes?: readonly FieldWrite[] | undefined;
  readonly differences?: readonly Difference[];
  readonly from?: Address;
  /** What a replay needs: each entity before the command, its own first. Left out if too large. */
  readonly before?:
    readonly { type: string; key: Key; version: number; state: Json; random: RandomState }[] | undefined;
  readonly record?: readonly Reply[];
  readonly config?: Json | undefined;
}

const KEPT_STATE_BYTES = 500_000;
/** Desyncs whose clients may still report their side. */
const OPEN_REPORTS = 100;
/** Incidents that may wait for the store. More are logged and not stored. */
const BACKLOG = 1000;
const TRIM_EVERY = 500;
const FAULTS: Readonly<Record<string, string>> = {
  "@load": "An entity could not be loaded",
  "@store": "The store refused a write",
  "@access": "An access predicate threw, so the player is kept out",
  "@presence": "A presence function failed, so the entity shows nobody as online",
};

function staleError(command: string): MetaroomError {
  return new MetaroomError(
    "DESYNC",
    `"${command}" gave another state on a client whose rules have no stamp. The server's run stands. Either the client has older rules, or the handler is not deterministic. ${DESYNC_HINT}`,
  );
}

/** Sorts by time. */
export function noteId(now: number): string {
  return `${sortableTime(now)}-${randomId(1)}`;
}

export interface IncidentsParts {
  readonly rules: Pick<Rules, "config" | "game">;
  readonly store: Pick<Store, "putNote" | "listNotes" | "deleteNotes">;
  readonly clock: Clock;
  readonly log: Log;
  readonly meter: Meter;
}

export class Incidents {
  readonly #parts: IncidentsParts;
  readonly #rate: RateLimiter;
  readonly #open = new Map<string, Incident>();
  #saving: Promise<void> = Promise.resolve();
  #backlog = 0;
  #count = 0;
  #skipped = 0;

  constructor(parts: IncidentsParts) {
    this.#parts = parts;
    this.#rate = new RateLimiter(serverLimits.incidents, parts.clock);
  }

  /** A fault or a desync in a handler's run. Call it while the entities are as they were before the command. */
  report(
    data: EntityData,
    command: string,
    { playerId: player, args, client }: Pick<CommandRequest, "playerId" | "args" | "client">,
    result: Exclude<FailedResult, { status: "refused" }>,
  ): void {
    const { error, writes, execution, now } = result;
    const { type, key, id: entity } = data;
    const kind = !writes ? "fault" : client?.mayBeStale && !isFault(result) ? "stale" : "desync";
    // After a deploy every old tab has the same story to tell, and together they must not crowd out other incidents.
    const source = kind === "stale" ? `${type}.${command}` : player === SERVER ? entity : player;
    if (!this.#admit(kind, source)) return;
    const { rules, clock } = this.#parts;
    const participants = execution.participants as EntityData[];
    const fits = participants.reduce((sum, { replica }) => sum + replica.bytes, 0) <= KEPT_STATE_BYTES;
    const before = fits
      ? participants.map(({ type, key, entity, replica }) => ({
          type,
          key,
          version: versionOf(entity),
          state: toStored(replica.state),
          random: replica.random,
        }))
      : undefined;
    const incident: Incident = {
      id: noteId(clock.now()),
      kind,
      type,
      key,
      player,
      command,
      args,
      now,
      error: toErrorData(kind === "stale" && result.status === "desync" ? staleError(command) : error),
      writes,
      before,
      record: execution.record,
      config: rules.config.version.value,
    };
    // A prediction that succeeded where the server's handler threw is a fault too.
    if (isFault(result)) this.#log("error", incident, "A command failed", error.cause ?? error);
    else this.#log("warn", incident, "A client's prediction differed from the server's run");
    if (writes && client) this.#open.set(keyOf(client.cause), incident);
    if (this.#open.size > OPEN_REPORTS) this.#open.delete(this.#open.keys().next().value!);
    this.#save(incident);
  }

  /** Adds the client's side to a desync. */
  complete(cause: Cause, clientWrites: readonly FieldWrite[]): void {
    const incident = this.#open.get(keyOf(cause));
    if (!incident) return;
    this.#open.delete(keyOf(cause));
    this.#save({ ...incident, differences: compareWrites(clientWrites, incident.writes!) });
  }

  /** A fault outside a handler's run. `what` names it, as `@load` or `@store` do. */
  fault({ type, key }: Address, what: string, error: MetaroomError, player = SERVER): void {
    if (!this.#admit("fault", idOf({ type, key }))) return;
    const now = this.#parts.clock.now();
    const incident: Incident = {
      id: noteId(now),
      kind: "fault",
      type,
      key,
      player,
      command: what,
      now,
      error: toErrorData(error),
    };
    this.#log("error", incident, FAULTS[what] ?? "The rules are at fault", error);
    this.#save(incident);
  }

  /** A message, reminder or action that was given up. `sequel` says what became of it. */
  undelivered(
    sender: Address,
    { order, action }: Outgoing,
    { code, message }: ErrorData,
    sequel: string,
  ): void {
    const from = { type: sender.type, key: sender.key };
    if (!this.#admit("undelivered", idOf(from))) return;
    const now = this.#parts.clock.now();
    const { type, key } = order ?? from;
    const incident: Incident = {
      id: noteId(now),
      kind: "undelivered",
      type,
      key,
      player: order?.by ?? SERVER,
      command: order ? order.name : `@action.${action.path.join(".")}`,
      args: (order ?? action).args,
      now,
      error: { code, message },
      from,
    };
    this.#log("warn", incident, `A delivery was given up, and ${sequel}`);
    this.#save(incident);
  }

  /** Resolves when all that was reported has been written. */
  settled(): Promise<void> {
    return this.#saving;
  }

  /** Whether to log and store one more. The next line that is logged says how many were not. */
  #admit(kind: Incident["kind"], source: string): boolean {
    this.#parts.meter.incident?.(kind);
    const isAdmitted = this.#rate.take(`${kind} ${source}`);
    if (!isAdmitted) this.#skipped++;
    return isAdmitted;
  }

  #log(level: "warn" | "error", incident: Incident, message: string, err?: unknown): void {
    const { id, player, command, from, error } = incident;
    const why = err === undefined ? { problem: error.message } : { err };
    const fields = { incident: id, entity: idOf(incident), player, command, from, code: error.code, ...why };
    this.#parts.log[level](
      { ...fields, ...(this.#skipped > 0 && { skippedIncidents: this.#skipped }) },
      message,
    );
    this.#skipped = 0;
  }

  #save(incident: Incident): void {
    const { rules, store, log } = this.#parts;
    if (this.#backlog >= BACKLOG) return;
    this.#backlog++;
    const body = JSON.parse(JSON.stringify(incident)) as Json;
    // What the server ran, such as a webhook or a job, is listed under the player whose entity it ran on.
    const player = incident.player === SERVER ? (ownerOf(rules.game, incident) ?? SERVER) : incident.player;
    const write = async (): Promise<void> => {
      await store.putNote({ format: FORMAT, kind: INCIDENT, id: incident.id, player, body });
      if (++this.#count % TRIM_EVERY === 0) await this.#trim();
    };
    this.#saving = this.#saving
      .then(write)
      .catch((error: unknown) =>
        log.error({ err: error, incident: incident.id }, "An incident could not be stored"),
      )
      .then(() => void this.#backlog--);
  }

  async #trim(): Promise<void> {
    const { store } = this.#parts;
    let before: string | undefined;
    for (let seen = 0; seen < serverLimits.incidents.kept; seen += OPEN_REPORTS) {
      const page = await store.listNotes(INCIDENT, { before, limit: OPEN_REPORTS });
      if (page.length < OPEN_REPORTS) return;
      before = page.at(-1)!.id;
    }
    await store.deleteNotes(INCIDENT, { before });
  }
}

function keyOf({ client, entityId, seq }: Cause): string {
  return `${client} ${seq} ${entityId}`;
}
