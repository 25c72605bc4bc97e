/** Desyncs, faults in handlers and undeliverable messages, kept for a developer to look into. */
import type { Clock } from "../../../shared/clock.ts";
import type { Address, Key } from "../../../shared/define/refs.ts";
import { toErrorData, type ErrorData, type MetaroomError } from "../../../shared/errors.ts";
import type { Order, Reply } from "../../../shared/execute/types.ts";
import { randomId } from "../../../shared/ids.ts";
import type { FieldWrite } from "../../../shared/protocol.ts";
import type { RandomState } from "../../../shared/random.ts";
import type { Json } from "../../../shared/value.ts";
import { compareWrites, type Difference } from "../../../shared/writes.ts";
import { FORMAT, type Store } from "../../stores/store.ts";
import type { Cause } from "../sync/notice.ts";
import type { CommandRequest, FailedResult } from "./request.ts";
import type { EntityData } from "../entity/entity-data.ts";
import { versionOf } from "../entity/migrate.ts";
import { toStored } from "../entity/stored-state.ts";
import { serverLimits } from "../support/limits.ts";
import { RateLimiter } from "../support/rate-limiter.ts";
import type { Log } from "../support/log.ts";
import type { Rules } from "../support/rules.ts";

/** The kind of note. */
export const INCIDENT = "incident";

export interface Incident extends Address {
  readonly id: string;
  readonly kind: "desync" | "fault" | "undelivered";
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
const TRIM_EVERY = 500;
/** Errors that are the caller's mistake and no fault of the rules. */
const REFUSALS = ["INVALID_ARGS", "FORBIDDEN"];

/** Sorts by time. */
export function noteId(now: number): string {
  return `${Math.floor(now).toString(36).padStart(9, "0")}-${randomId(1)}`;
}

export interface IncidentsParts {
  readonly rules: Pick<Rules, "config">;
  readonly store: Pick<Store, "putNote" | "listNotes" | "deleteNotes">;
  readonly clock: Clock;
  readonly log: Log;
}

export class Incidents {
  readonly #parts: IncidentsParts;
  readonly #rate = new RateLimiter(serverLimits.incidents);
  readonly #open = new Map<string, Incident>();
  #saving: Promise<void> = Promise.resolve();
  #backlog = 0;
  #count = 0;

  constructor(parts: IncidentsParts) {
    this.#parts = parts;
  }

  /** Call it while the entities are as they were before the command. */
  report(
    data: EntityData,
    command: string,
    request: CommandRequest,
    { error, writes, execution, now }: Exclude<FailedResult, { status: "refused" }>,
  ): void {
    if (!writes && REFUSALS.includes(error.code)) return;
    const { type, key, id: entity } = data;
    const player = request.playerId;
    if (!this.#rate.take(request.client ? player : entity)) return;
    const { log, rules, clock } = this.#parts;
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
      kind: writes ? "desync" : "fault",
      type,
      key,
      player,
      command,
      args: request.args,
      now,
      error: toErrorData(error),
      writes,
      before,
      record: execution.record,
      config: rules.config.version.value,
    };
    const fields = { incident: incident.id, entity, player, command };
    if (writes) log.warn(fields, "A client's prediction differed from the server's run");
    else log.error({ ...fields, err: error.cause ?? error }, "A command failed");
    if (writes && request.client) this.#open.set(keyOf(request.client.cause), incident);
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

  /** A message that its receiver refused, or that had none. It is not offered again. */
  undelivered(
    sender: Address,
    { type, key, name: command, args, by: player }: Order,
    error: MetaroomError,
  ): void {
    const from = { type: sender.type, key: sender.key };
    if (!this.#rate.take(`${from.type}:${from.key}`)) return;
    const now = this.#parts.clock.now();
    const id = noteId(now);
    this.#parts.log.warn(
      { incident: id, from, to: { type, key }, command, code: error.code },
      "A message was refused",
    );
    this.#save({
      id,
      kind: "undelivered",
      type,
      key,
      player,
      command,
      args,
      now,
      error: toErrorData(error),
      from,
    });
  }

  /** Resolves when all that was reported has been written. */
  settled(): Promise<void> {
    return this.#saving;
  }

  #save(incident: Incident): void {
    const { store, log } = this.#parts;
    if (this.#backlog >= OPEN_REPORTS) return;
    this.#backlog++;
    const body = JSON.parse(JSON.stringify(incident)) as Json;
    const write = async (): Promise<void> => {
      await store.putNote({ format: FORMAT, kind: INCIDENT, id: incident.id, player: incident.player, body });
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
