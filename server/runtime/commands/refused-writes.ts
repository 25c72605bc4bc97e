/**
 * Finds the command that is to blame when the store refuses a write, as an operator's index or validator makes
 * it do. The entity is dropped and its commands are sent again. If the write held several commands, they are
 * now stored one at a time, until one is refused alone. That command is not run again, but answered with the
 * error. All the others are stored.
 */
import type { Clock } from "../../../shared/clock.ts";
import { hasCode, messageOf, MetaroomError } from "../../../shared/errors.ts";
import type { EntityData } from "../entity/entity-data.ts";
import type { Incidents } from "./incidents.ts";

/** How long after a refusal the entity's commands have to come again. */
const MEMORY_MS = 60_000;

interface Suspect {
  readonly until: number;
  /** The ids of the requests that were refused alone. */
  readonly culprits: Set<string>;
}

export class RefusedWrites {
  readonly #incidents: Incidents;
  readonly #clock: Clock;
  /** By entity id, in the order in which they lapse. */
  readonly #suspects = new Map<string, Suspect>();

  constructor(incidents: Incidents, clock: Clock) {
    this.#incidents = incidents;
    this.#clock = clock;
  }

  /** Notes the refusal of a write that held these requests' changes. Gives what the entity's callers are told. */
  add(data: EntityData, requestIds: readonly string[], cause: Error): MetaroomError {
    // Another entity was quicker by a hair. When the command comes again, it finds the value taken.
    if (hasCode(cause, "TAKEN")) return new MetaroomError("UNAVAILABLE", `${cause.message} Try again.`);
    const culprits = this.#find(data.id)?.culprits ?? new Set();
    this.#suspects.delete(data.id);
    this.#incidents.fault(data, "@store", new MetaroomError("BAD_STORED_STATE", messageOf(cause), { cause }));
    // With no command to blame, sending anything again would only meet the same refusal.
    if (requestIds.length === 0)
      return new MetaroomError(
        "BAD_STORED_STATE",
        `The store refuses every write to this ${data.type}. The server's log says why.`,
      );
    if (requestIds.length === 1) culprits.add(requestIds[0]!);
    this.#suspects.set(data.id, { until: this.#clock.now() + MEMORY_MS, culprits });
    return new MetaroomError("UNAVAILABLE", `The store refused a write to this ${data.type}. Try again.`);
  }

  /** Whether the entity must store each command before it runs the next. */
  isSuspect(entityId: string): boolean {
    return this.#find(entityId) !== undefined;
  }

  /** The answer for a request that the store has refused. */
  errorFor({ id, type }: EntityData, requestId: string): MetaroomError | undefined {
    if (!this.#find(id)?.culprits.has(requestId)) return undefined;
    return new MetaroomError(
      "BAD_STORED_STATE",
      `The store refuses what this command writes to the ${type}.`,
    );
  }

  #find(entityId: string): Suspect | undefined {
    if (this.#suspects.size === 0) return undefined;
    for (const [id, { until }] of this.#suspects) {
      if (until > this.#clock.now()) break;
      this.#suspects.delete(id);
    }
    return this.#suspects.get(entityId);
  }
}
