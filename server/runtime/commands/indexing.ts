/** Keeps entities' index entries in step with their states: after each command, and when an entity is loaded. */
import type { Clock } from "../../../shared/clock.ts";
import { MetaroomError, quote } from "../../../shared/errors.ts";
import type { Effect } from "../../../shared/execute/types.ts";
import type { EntityData } from "../entity/entity-data.ts";
import type { Relisting } from "../entity/index-entries.ts";
import { nameOf, type Claim, type Claims, type UniqueValue } from "../indexes/claims.ts";
import type { Guard } from "../support/guard.ts";
import type { Incidents } from "./incidents.ts";

export interface IndexingParts {
  readonly claims: Claims;
  readonly incidents: Incidents;
  readonly guard: Guard;
  readonly clock: Clock;
}

/** What a command does to the entries of the entities that it has changed. */
export type IndexPlan = readonly (readonly [data: EntityData, relisting: Relisting])[];

/** A command's claim on unique values, from one run of its handler to the next. */
export interface Claiming {
  claim?: Claim | undefined;
  /** The values that the latest run stopped for. */
  unclaimed?: readonly UniqueValue[] | undefined;
}

const valueOf = ({ index, slot, place }: Relisting): UniqueValue => ({
  type: index.type,
  slot,
  sort: place!,
});

export class Indexing {
  readonly #parts: IndexingParts;

  constructor(parts: IndexingParts) {
    this.#parts = parts;
  }

  /** For effects that are on their replicas. Gives nothing if no entry changes, and throws at a fault of the rules. */
  plan(effects: readonly Effect[]): IndexPlan | undefined {
    let plan: [EntityData, Relisting][] | undefined;
    for (const { participant, changes } of effects) {
      const data = participant as EntityData;
      if (!data.indexes) continue;
      for (const relisting of data.indexes.plan(changes, this.#parts.guard))
        (plan ??= []).push([data, relisting]);
    }
    return plan;
  }

  /**
   * Puts the plan into the entities' tables. It does nothing, and gives `TAKEN`, if a unique value is another
   * entity's, or `"unclaimed"` if the command must `claim` its values and run again.
   */
  adopt(plan: IndexPlan, claiming: Claiming): MetaroomError | "unclaimed" | undefined {
    const wanted = plan.filter(([, { isClaim }]) => isClaim);
    const values = wanted.map(([, relisting]) => valueOf(relisting));
    if (!values.every((value) => claiming.claim?.holders.has(nameOf(value)))) {
      claiming.unclaimed = values;
      return "unclaimed";
    }
    const holders = new Map(claiming.claim?.holders);
    for (const [{ key }, relisting] of wanted) {
      const name = nameOf(valueOf(relisting));
      if ((holders.get(name) ?? key) !== key)
        return new MetaroomError("TAKEN", `That ${relisting.index.name} is taken.`);
      holders.set(name, key);
    }
    for (const [data, relisting] of plan) data.indexes!.adopt(relisting, this.#parts.clock.now());
    return undefined;
  }

  /** Trades the command's claim, if it has one, for one on the values that it stopped for. */
  async claim(claiming: Claiming): Promise<void> {
    const values = claiming.unclaimed!;
    claiming.claim?.release();
    claiming.claim = claiming.unclaimed = undefined;
    claiming.claim = await this.#parts.claims.take(values).catch((cause: unknown) => {
      throw new MetaroomError("UNAVAILABLE", "The store does not answer. Try again.", { cause });
    });
  }

  /** Mends the entries of an entity that is being loaded. Other rules or an operator may have written it last. */
  async repair(data: EntityData): Promise<void> {
    const { claims, incidents, guard, clock } = this.#parts;
    const entries = data.indexes!;
    const found = entries.review(guard, (index, error) =>
      incidents.fault(data, `@index.${index.name}`, error),
    );
    for (const relisting of found) {
      const holder = relisting.isClaim ? await claims.holderOf(valueOf(relisting)) : undefined;
      if (holder === undefined || holder === data.key) {
        entries.adopt(relisting, clock.now());
        continue;
      }
      entries.setAside(relisting);
      const { title, name } = relisting.index;
      const problem = `${title} is unique, and ${quote(holder)} has the same value as ${quote(data.key)}, which is therefore not listed. Give one of them another.`;
      incidents.fault(data, `@index.${name}`, new MetaroomError("TAKEN", problem));
    }
  }
}
